"""From the command line to a subcommand, and back to an exit code. Each loads only the libraries that it needs."""

import sys
from collections.abc import Sequence
from pathlib import Path

from hsigraph.cli.arguments import is_sweep, parsed, with_patterns_expanded
from hsigraph.cli.interrupts import interruptible
from hsigraph.cli.job import job
from hsigraph.cli.launching import through_hydra
from hsigraph.cli.messages import explained
from hsigraph.cli.sweep import summarize
from hsigraph.errors import InputError

_ONLY_SHOWING = {"--cfg", "-c", "--help", "-h", "--hydra-help", "--info", "-i"}


def dispatch(argv: Sequence[str] | None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    try:
        with explained():
            match argv:
                case ["info", *arguments]:
                    from hsigraph.cli.info import info

                    info(arguments)
                case ["doctor", *arguments]:
                    from hsigraph.cli.doctor import doctor

                    return doctor(arguments)
                case ["view", *arguments]:
                    from hsigraph.cli.view import view

                    return view(arguments, dispatch)
                case ["check", *arguments]:
                    from hsigraph.cli.check import check

                    check(arguments)
                case ["summarize", folder]:
                    return summarize(Path(folder))
                case ["summarize", *_]:
                    raise InputError("Usage: hsigraph summarize DIR")
                case _:
                    _label(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _label(argv: list[str]) -> None:
    """One file, a sweep, or a campaign."""
    argv = with_patterns_expanded(argv)
    names, overrides, flags = parsed(argv)
    if is_sweep(argv) or not names:
        return through_hydra(argv, job)
    if _ONLY_SHOWING & set(flags):
        return through_hydra([names[0], *overrides, *flags], job)

    from hsigraph.io.lists import is_list, read_list

    if len(names) == 1 and not is_list(names[0]):
        return through_hydra(argv, job)
    files = []
    for name in names:
        files += read_list(name) if is_list(name) else [Path(name).expanduser().absolute()]
    with interruptible():
        from hsigraph.cli.campaign import campaign

    return campaign(files, overrides + flags, argv)
