"""The ``hsigraph`` command: compose a config, run it, write the run folder."""

import sys
from collections.abc import Sequence

from hsigraph.cli import garbage
from hsigraph.cli.interrupts import interruptible

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code.

    Parameters
    ----------
    argv : list of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int

    Examples
    --------
    >>> main(["info", "absent.hdr"])
    1
    """
    if argv is None:
        garbage.while_libraries_load()
    try:
        with interruptible():
            from hsigraph.cli.entry import dispatch  # here, so that Ctrl-C is caught while libraries load

            return dispatch(argv)
    except KeyboardInterrupt:
        sys.stderr.write("Interrupted.\n")
        return 130
