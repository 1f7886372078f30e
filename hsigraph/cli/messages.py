"""One clear line for each kind of error that a user can put right."""

import difflib
import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hydra.errors import (
    HydraException,
    InstantiationException,
    MissingConfigException,
    OverrideParseException,
)
from omegaconf.errors import ConfigAttributeError, OmegaConfBaseException

from hsigraph.errors import InputError


@contextmanager
def explained() -> Iterator[None]:
    """End on bad input with its one line. ``HSIGRAPH_TRACEBACK=1`` shows where it was met."""
    try:
        yield
    except Exception as error:
        message = explain(error)
        if message is None or os.environ.get("HSIGRAPH_TRACEBACK"):
            raise
        sys.stderr.write(f"error: {message}\n")
        raise SystemExit(1) from None


def reason_for(error: BaseException) -> str:
    """One line for any error, to list beside a job or a file that failed."""
    return explain(error) or f"{type(error).__name__}: {error}"


def explain(error: BaseException) -> str | None:
    """The message for bad input, or None for what may be a bug and so deserves its traceback."""
    cause = error.__cause__
    if isinstance(error, InputError):
        message = str(error)
    elif isinstance(error, InstantiationException) and cause and (inner := explain(cause)):
        message = inner
    elif isinstance(error, MissingConfigException) and str(error.missing_cfg_file).startswith(
        "hydra/launcher/"
    ):
        message = "That launcher is not installed. In a clone, run: pip install '.[joblib,slurm]'"
    elif isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        options = list(error.options)
        message = f"There is no {group} {name!r}.{_nearest(name, options)} Choose from: {', '.join(options)}."
    elif isinstance(error, ValueError) and "Config group override" in str(error):
        message = "scene, method, restore, experiment and launcher each take a name; --help lists them."
    elif isinstance(error, OverrideParseException):
        message = f"Cannot read {error.override!r}. Write key=value, and quote odd values as \"key='value'\"."
    elif isinstance(cause, ConfigAttributeError) and cause.key == "endmembers":
        message = "To unmix with known spectra, write method=unmix method.endmembers=FILE."
    elif isinstance(error, HydraException) and isinstance(cause, ConfigAttributeError):
        key = re.search(r"'(.*?)'", str(error))
        known = [str(name) for name in cause.parent_node or () if not str(name).startswith(("_", "hydra"))]
        is_the_methods = "method" in known and cause.key in (cause.parent_node["method"] or ())
        meant = f" Did you mean method.{cause.key}?" if is_the_methods else _nearest(str(cause.key), known)
        message = (
            f"There is no setting {key[1] if key else cause.full_key!r}.{meant} "
            "Add --cfg job to list the settings; each method has its own."
        )
    elif isinstance(error, HydraException) and str(error).startswith("Ambiguous value"):
        message = f"{str(error).splitlines()[0]}. Add -m to run each value, or write a list as [a,b]."
    elif isinstance(error, HydraException | OmegaConfBaseException):
        message = str(error).split("Config search path")[0]
    elif isinstance(error, MemoryError) or re.search("out of memory|can't allocate memory", str(error)):
        message = "Out of memory. Try a crop, or a device with more memory."
    elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        message = (
            f"Cannot write: {error.strerror}. Free some space, or choose another disk with hydra.run.dir=."
        )
    elif isinstance(error, OSError) and error.filename:
        message = f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    else:
        return None
    return " ".join(message.split("\n"))


def _nearest(word: str, choices: list[str]) -> str:
    close = difflib.get_close_matches(word, choices, n=1)
    return f" Did you mean {close[0]}?" if close else ""
