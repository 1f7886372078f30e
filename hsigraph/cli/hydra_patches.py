"""Two changes to Hydra 1.3 that it has no setting for. They last only while the command calls it."""

import argparse
import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hydra.plugins.sweeper import Sweeper

_validate_every_job = Sweeper.validate_batch_is_legal


@contextmanager
def patched_hydra() -> Iterator[None]:
    with (
        # Since Python 3.14, argparse refuses help that is not a string, as that of --shell-completion is not.
        _replaced(argparse._ActionsContainer, "_check_help", lambda parser, action: None),
        _replaced(Sweeper, "validate_batch_is_legal", _validate_one_job_of_each_kind),
    ):
        yield


def _validate_one_job_of_each_kind(sweeper: Any, batch: Sequence[Sequence[str]]) -> None:
    """Hydra composes every job before it launches any, which takes minutes for a thousand.

    Whether a job composes depends on its keys and its choices from config groups, and not on its plain values.
    """

    @functools.cache
    def is_group(key: str) -> bool:
        group = key.lstrip("+~").partition("@")[0]
        return bool(sweeper.hydra_context.config_loader.get_group_options(group))

    def without_plain_value(override: str) -> str:
        key, _, value = override.partition("=")
        return override if "{" in value or is_group(key) else key

    if getattr(sweeper, "hydra_context", None) is not None:  # another sweeper may not keep one
        batch = list({tuple(map(without_plain_value, job)): job for job in batch}.values())
    _validate_every_job(sweeper, batch)


@contextmanager
def _replaced(owner: type, name: str, value: Any) -> Iterator[None]:
    """Nothing is done if the class has no such attribute."""
    original = getattr(owner, name, None)
    if original is None:
        yield
        return
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
