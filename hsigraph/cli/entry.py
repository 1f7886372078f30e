"""From the command line to Hydra, and from exceptions to one line and an exit code."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import hydra
from omegaconf import DictConfig

from hsigraph.cli.arguments import for_hydra
from hsigraph.cli.messages import explain


@hydra.main(config_path="pkg://hsigraph.conf", config_name="config", version_base="1.3")
def _job(config: DictConfig) -> None:
    from hsigraph.cli.run import run  # here, so that --help does not wait for torch

    with _explained():  # Hydra would add lines of its own to the message
        run(config)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code. ``HSIGRAPH_TRACEBACK=1`` shows where bad input was met."""
    argv = list(sys.argv[1:] if argv is None else argv)
    try:
        with _explained():
            if argv[:1] == ["info"]:
                from hsigraph.cli.info import info

                info(argv[1:])
            else:
                with _hydra_reading(for_hydra(argv)):
                    _job()
    except KeyboardInterrupt:
        sys.stderr.write("Interrupted.\n")
        return 130
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        message = explain(error)
        if message is None or os.environ.get("HSIGRAPH_TRACEBACK"):
            raise
        sys.stderr.write(f"error: {message}\n")
        raise SystemExit(1) from None


@contextmanager
def _hydra_reading(arguments: list[str]) -> Iterator[None]:
    """Hydra reads ``sys.argv``, and prints errors itself unless it is asked for full ones."""
    argv, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = ["hsigraph", *arguments], "1"
    try:
        yield
    finally:
        sys.argv = argv
        os.environ.pop("HYDRA_FULL_ERROR")
        if full_error is not None:
            os.environ["HYDRA_FULL_ERROR"] = full_error
