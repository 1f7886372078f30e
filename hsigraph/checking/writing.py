"""A check's result, as two tables and as a section of the run's report."""

import math
import re
from pathlib import Path
from typing import Any

from hsigraph.checking.result import CheckResult, Figure
from hsigraph.io.tables.text import as_text, write_table
from hsigraph.records import CheckFile, write_whole
from hsigraph.report import render

REPORT = "report.html"

_SECTION = re.compile(r'<section id="check">.*?</section>', re.DOTALL)


def write_result(folder: Path, result: CheckResult) -> None:
    _write_accuracy(folder / CheckFile.ACCURACY, result)
    names = list(map(as_text, result.names))
    rows = [[name, *counts] for name, counts in zip(names, result.counts.tolist(), strict=False)]
    write_table(folder / CheckFile.MATRIX, [["mapped \\ true", *names], *rows])

    path = folder / REPORT
    page = _without_the_section(path) if path.exists() else render("page.html")
    headings = [found.start() for found in re.finditer("<h2", page)]
    at = headings[1] if len(headings) > 1 else page.rfind("</body>")  # after the legend
    write_whole(path, page[:at] + render("check.html", result=result).strip() + page[at:])


def remove_result(folder: Path) -> None:
    """When it is no longer that of the answers. They give it again."""
    for name in (CheckFile.ACCURACY, CheckFile.MATRIX):
        (folder / name).unlink(missing_ok=True)
    path = folder / REPORT
    if path.exists() and _SECTION.search(path.read_text("utf-8")):
        write_whole(path, _without_the_section(path))


def _without_the_section(path: Path) -> str:
    return _SECTION.sub("", path.read_text("utf-8"))


def _write_accuracy(path: Path, result: CheckResult) -> None:
    unit = result.sample.unit
    rows = [["overall accuracy", "", *_cells(result.overall)]]
    for own in result.classes:
        figures = {
            "user's accuracy": own.users,
            "producer's accuracy": own.producers,
            f"area in {unit}": own.area,
            f"mapped area in {unit}": Figure(own.mapped_area),
        }
        rows += [[measure, as_text(own.name), *_cells(figure)] for measure, figure in figures.items()]
    write_table(path, [["measure", "class", "estimate", "margin", "low", "high"], *rows])


def _cells(figure: Figure) -> list[Any]:
    return ["" if math.isnan(value) else f"{value:.8g}" for value in figure]
