"""The ``hsigraph`` command: compose a config, run it, write the run folder."""

from hsigraph.cli.entry import main

__all__ = ["main"]
