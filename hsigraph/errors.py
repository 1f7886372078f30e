"""What the package raises and warns, and the argument checks that raise it."""

import math
from collections.abc import Collection
from importlib import import_module
from numbers import Integral, Real
from typing import Any

__all__ = ["ConvergenceWarning", "DataWarning", "FallbackWarning", "InputError", "MissingFileError"]

_EXTRAS = {"vector": ("pyogrio", "shapely"), "view": ("starlette", "uvicorn")}


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> from hsigraph import load_scene
    >>> load_scene("mars")
    Traceback (most recent call last):
    hsigraph.errors.InputError: scene must be one of indian_pines, ...
    """


class MissingFileError(InputError, FileNotFoundError):
    """A file is not where it was said to be.

    Examples
    --------
    >>> from hsigraph import read_scene
    >>> read_scene("absent.hdr")
    Traceback (most recent call last):
    hsigraph.errors.MissingFileError: absent.hdr does not exist. ...
    """


class NotNumbersError(InputError, TypeError):
    """An array holds objects that are not numbers."""


class UnavailableError(InputError):
    """There is nothing to run on. A sweep lists such a job as not run, rather than as failed."""


class DownloadError(MissingFileError, UnavailableError):
    """A public scene is not on disk and could not be fetched."""


class DataWarning(UserWarning):
    """The data can be used, but may not be what its owner expects.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=DataWarning):
    ...     pass  # within this block it is raised as an error
    """


class ConvergenceWarning(UserWarning):
    """A solver stopped before it reached its tolerance.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=ConvergenceWarning):
    ...     pass  # within this block it is raised as an error
    """


class FallbackWarning(UserWarning):
    """A fast path is unavailable, so plain torch does the same work more slowly.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=FallbackWarning):
    ...     pass  # within this block it is raised as an error
    """


def is_time_out(error: BaseException) -> bool:
    """submitit ends a job that is out of time by raising from a signal handler, wherever the job then is."""
    return type(error).__module__.startswith("submitit")


def require_extra(extra: str, purpose: str, alternative: str = "") -> None:
    """Say how to install an optional dependency of ``purpose``, unless it is there."""
    try:
        for module in _EXTRAS[extra]:
            import_module(module)
    except ImportError as error:
        remedy = f"In a clone, run: pip install '.[{extra}]'" + (
            f"; or {alternative}." if alternative else ""
        )
        raise InputError(f"{purpose} needs the extra '{extra}'. {remedy}") from error


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_number(name: str, value: Any, *, positive: bool = False, maximum: float = math.inf) -> float:
    """Return ``value`` if it is finite, at most ``maximum``, and at least (if ``positive``, above) zero."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and 0 <= number <= maximum and (number > 0 or not positive):
            return number
    lower = "above 0" if positive else "of at least 0"
    upper = f" and at most {maximum:g}" if math.isfinite(maximum) else ""
    raise InputError(f"{name} must be a number {lower}{upper}, not {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return value
