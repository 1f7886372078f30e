"""``hsigraph check``: draw a sample of a map, and once it is answered, give the map's accuracy and areas."""

import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table

from hsigraph.checking import CANNOT_TELL, Check, CheckResult
from hsigraph.cli.garbage import libraries_have_loaded
from hsigraph.errors import DataWarning, InputError, check_choice
from hsigraph.records import EDITS, CheckFile, read_json

_USAGE = "Usage: hsigraph check RUN [n=200] [seed=0] [answers=FILE] [restart=true] [file=INPUT]"
_KEYS = {"n", "seed", "answers", "restart", "file"}


def check(arguments: Sequence[str]) -> None:
    libraries_have_loaded()
    folders = [word for word in arguments if "=" not in word or os.path.exists(word)]  # noqa: PTH110
    given = dict(word.split("=", 1) for word in arguments if word not in folders)
    if len(folders) != 1 or folders[0].startswith("-") or set(given) - _KEYS:
        raise InputError(_USAGE)
    folder = Path(folders[0]).expanduser()
    n = _whole_number(given, "n")
    seed = _whole_number(given, "seed")
    if check_choice("restart", given.get("restart", "false").lower(), ("true", "false")) == "true":
        Check.set_aside(folder)

    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the run gave them
        opened = Check.open(folder, n=n, seed=seed, file=given.get("file"))
    if n and n < len(opened.points):
        _warn(f"The sample has {len(opened.points)} points already, and keeps them. You need not answer all.")
    if n and n > len(opened.points):
        _warn(f"The map has only {len(opened.points)} pixels to draw from.")
    if read_json(folder / EDITS).get("done"):
        _warn(
            "This checks the map without the viewer's edits. To include them, export it and check the export."
        )

    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        try:
            if "answers" in given:
                opened.take_answers(given["answers"])
            result = opened.write_result()
        finally:
            for message in dict.fromkeys(str(one.message) for one in caught):
                _warn(message)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if result:
        _show(console, result, folder)
    else:
        _invite(console, opened)


def _whole_number(given: dict[str, str], key: str) -> int | None:
    if key in given and not given[key].isdecimal():
        raise InputError(f"{key} must be a whole number, not {given[key]!r}.")
    return int(given[key]) if key in given else None


def _warn(message: str) -> None:
    sys.stderr.write(f"warning: {message}\n")


def _invite(console: Console, opened: Check) -> None:
    console.print(f"{len(opened.points)} points to answer: {' or '.join(map(str, opened.sheets))}")
    console.print(f"The map's classes: {', '.join(opened.names)}")
    console.print(
        "Without looking at the map, write what each point truly is in the class column, from the top down. "
        f"Write {CANNOT_TELL} if you cannot tell."
    )
    console.print(f"Then run: hsigraph check {shlex.quote(str(opened.folder))}")
    if all(name.startswith("cluster ") for name in opened.names):
        _warn(
            "The map's clusters have no names. It is easier to name them in the viewer, and check the export."
        )


def _show(console: Console, result: CheckResult, folder: Path) -> None:
    console.print(f"Overall accuracy: {result.overall.text(3)}, from {result.counts.sum()} points")
    table = Table("class", "user's", "producer's", result.sample.unit, box=None, pad_edge=False)
    for own in result.classes:
        table.add_row(own.name, own.users.text(), own.producers.text(), own.area.text(result.area_decimals))
    console.print(table)
    console.print("In brackets are 95% intervals.")
    for note in result.notes:
        console.print(f"Note: {note}")
    console.print(f"Tables: {folder / CheckFile.ACCURACY} and {folder / CheckFile.MATRIX}")
    console.print(f"Report: {folder / 'report.html'}")
