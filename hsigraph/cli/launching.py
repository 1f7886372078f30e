"""Calling Hydra."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import hydra
from hydra.core.utils import env_override
from omegaconf import DictConfig, OmegaConf

from hsigraph.cli.arguments import for_hydra, is_sweep, sweep_folder
from hsigraph.cli.hydra_patches import patched_hydra
from hsigraph.cli.messages import explain
from hsigraph.cli.sweep import SWEEP_PLAN, summarize
from hsigraph.cli.workers import default_workers, gpus_to_ask_for, note_of_the_users_gpus
from hsigraph.errors import InputError


def through_hydra(argv: list[str], task: Callable[[DictConfig], float | None]) -> None:
    """Compose the config, or each of a sweep's, and have the launcher call ``task`` with it."""
    OmegaConf.register_new_resolver("hsigraph.workers", default_workers, replace=True)
    OmegaConf.register_new_resolver("hsigraph.gpus", gpus_to_ask_for, replace=True)
    arguments = for_hydra(argv)
    try:
        with _as_command_line(arguments), patched_hydra():
            hydra.main(config_path="pkg://hsigraph.conf", config_name="config", version_base="1.3")(task)()
    except Exception as error:
        if type(error).__module__.startswith(("hydra", "omegaconf")):
            raise
        # A sweep's jobs keep their errors, so this is a launcher that has lost a node or a worker.
        folder = sweep_folder(arguments)
        if (folder / SWEEP_PLAN).exists():
            summarize(folder)  # what did finish still makes a table
        elif not is_sweep(argv) or explain(error):
            raise
        raise InputError(
            f"The launcher stopped ({type(error).__name__}: {str(error)[:300]}). Jobs already submitted may still "
            "finish; once they have, run the same command again."
        ) from error


@contextmanager
def _as_command_line(arguments: list[str]) -> Iterator[None]:
    """Hydra reads ``sys.argv``, and prints errors itself unless it is asked for full ones."""
    argv = sys.argv
    sys.argv = ["hsigraph", *arguments]
    try:
        with env_override({"HYDRA_FULL_ERROR": "1", **note_of_the_users_gpus()}):
            yield
    finally:
        sys.argv = argv
