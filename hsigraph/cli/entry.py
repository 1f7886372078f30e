"""From the command line to Hydra, and back to an exit code."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import hydra
from omegaconf import OmegaConf

from hsigraph.cli import sweep
from hsigraph.cli.arguments import for_hydra, is_sweep, parsed
from hsigraph.cli.campaign import campaign
from hsigraph.cli.job import job
from hsigraph.cli.messages import explained
from hsigraph.cli.workers import default_workers, gpu_count
from hsigraph.errors import InputError

_ONLY_SHOWING = {"--cfg", "-c", "--help", "-h", "--hydra-help", "--info", "-i"}


def dispatch(argv: Sequence[str] | None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    try:
        with explained():
            if argv[:1] == ["info"]:
                from hsigraph.cli.info import info

                info(argv[1:])
                return 0
            if argv[:1] == ["doctor"]:
                from hsigraph.cli.doctor import doctor

                return doctor(argv[1:])
            if argv[:1] == ["view"]:
                from hsigraph.cli.view import view

                return view(argv[1:], dispatch)
            if argv[:1] == ["summarize"]:
                if len(argv) != 2:
                    raise InputError("Usage: hsigraph summarize DIR")
                return sweep.summarize(Path(argv[1]))
            return _label(argv)
    except SystemExit as stop:
        return int(stop.code or 0)


def _label(argv: list[str]) -> int:
    """One file, a sweep, or a campaign."""
    names, overrides, flags = parsed(argv)
    if _ONLY_SHOWING & set(flags):
        return _through_hydra(argv if is_sweep(argv) else [*names[:1], *overrides, *flags])
    if is_sweep(argv) or not names:
        return _through_hydra(argv)

    from hsigraph.io.lists import is_list, read_list

    if len(names) == 1 and not is_list(names[0]):
        return _through_hydra(argv)
    files = [
        file
        for name in names
        for file in (read_list(name) if is_list(name) else [Path(name).expanduser().absolute()])
    ]
    campaign(files, overrides + flags, argv, _through_hydra)
    return 0


def _through_hydra(argv: list[str], *, summarize: bool = True) -> int:
    OmegaConf.register_new_resolver("hsigraph.workers", default_workers, replace=True)
    OmegaConf.register_new_resolver("hsigraph.gpus", gpu_count, replace=True)
    sweep.started.set(None)
    try:
        with _hydra_reading(for_hydra(argv)):
            hydra.main(config_path="pkg://hsigraph.conf", config_name="config", version_base="1.3")(job)()
    except Exception as error:
        if (folder := sweep.started.get()) is None or type(error).__module__.startswith(
            ("hydra", "omegaconf")
        ):
            raise
        # A launcher gives up when it loses a node or a worker. What did finish still makes a table.
        if summarize:
            sweep.summarize(folder)
        raise InputError(
            f"The launcher stopped ({type(error).__name__}: {str(error)[:300]}). Jobs already submitted may still "
            "finish; once they have, run the same command again."
        ) from error
    return 0 if (folder := sweep.started.get()) is None or not summarize else sweep.summarize(folder)


@contextmanager
def _hydra_reading(arguments: list[str]) -> Iterator[None]:
    """Hydra reads ``sys.argv``, and prints errors itself unless it is asked for full ones."""
    argv = sys.argv
    full_error = os.environ.get("HYDRA_FULL_ERROR")
    sys.argv = ["hsigraph", *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv
        os.environ.pop("HYDRA_FULL_ERROR")
        if full_error is not None:
            os.environ["HYDRA_FULL_ERROR"] = full_error
