"""One table for a sweep: the mean and standard deviation over seeds, as CSV, Markdown, LaTeX and a page of maps."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.io.tables.text import as_text, write_table
from hsigraph.metrics import BY_NAME_TITLES, MIXING_TITLES, SCORE_TITLES
from hsigraph.report.curves import draw_curves
from hsigraph.report.html import render
from hsigraph.report.sweeps import Row, SweepJob, rows_of
from hsigraph.scene import ranges

Table = list[list[str]]

_TITLES = (
    MIXING_TITLES
    | SCORE_TITLES
    | BY_NAME_TITLES
    | {"error_on_removed": "error on removed", "seconds": "seconds"}
)
_LATEX_ESCAPES = str.maketrans(
    {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
    | {letter: f"\\{letter}" for letter in "&%$#_{}"}
)


def write_summary(
    folder: Path,
    jobs: list[SweepJob],
    published: dict[str, Any] | None = None,
    paired_with: str | None = None,
) -> str:
    """Write the summary's files, and return the Markdown. The last two arguments are the config's ``summary``."""
    rows = rows_of(jobs)
    exact, rounded = _main_tables(rows, published)
    tables = [rounded, _paired_tests(rows, paired_with)] if paired_with else [rounded]
    problems = _problems(jobs)
    markdown = "\n".join(map(_markdown, tables))
    if problems:
        markdown += "\n" + "".join(f"- {line}\n" for line in problems)
    map_files = [(" ".join(row.key), row.jobs[0].folder / "map.png") for row in rows]

    write_table(folder / "summary.csv", exact)
    (folder / "summary.md").write_text(markdown, encoding="utf-8")
    (folder / "summary.tex").write_text("\n".join(map(_latex, tables)), encoding="utf-8")
    page = render(
        "summary.html",
        name=folder.resolve().name,
        tables=tables,
        problems=problems,
        curves=draw_curves(folder / "summary.png", rows),
        maps=[(caption, path.read_bytes()) for caption, path in map_files if path.exists()],
    )
    (folder / "summary.html").write_text(page, encoding="utf-8")
    return markdown


def _main_tables(rows: list[Row], published: dict[str, Any] | None) -> tuple[list[list[Any]], Table]:
    """The table with every digit, for the CSV file, and the same rounded for reading."""
    measures = [measure for measure in _TITLES if any(row.statistics(measure) for row in rows)]
    first_columns = ["scene", "method", *(rows[0].settings if rows else ()), "runs"]
    last_columns = ["published", "notes"] if published else ["notes"]
    exact_columns = [f"{measure}_{statistic}" for measure in measures for statistic in ("mean", "std")]
    exact: list[list[Any]] = [[*first_columns, *exact_columns, *last_columns]]
    rounded = [[*first_columns, *(_TITLES[measure] for measure in measures), *last_columns]]
    for row in rows:
        labels = [*row.key, str(len(row.jobs))]
        values = [value for measure in measures for value in row.statistics(measure) or ("", "")]
        remarks = [_published(row, published), _notes(row)] if published else [_notes(row)]
        exact.append([*map(as_text, labels), *values, *remarks])
        rounded.append([*labels, *(_cell(row, measure) for measure in measures), *remarks])
    return exact, rounded


def _cell(row: Row, measure: str) -> str:
    statistics = row.statistics(measure)
    if statistics is None:
        return ""
    digits = 2 if measure in ("seconds", "angle") else 3
    mean = f"{statistics.mean:.{digits}f}"
    return f"{mean} ± {statistics.std:.{digits}f}" if len(row.jobs) > 1 else mean


def _notes(row: Row) -> str:
    notes = []
    if any(job.record["supervision"] for job in row.jobs):
        notes.append("supervised")
    if any("oa_matched" in (job.record["scores"] or {}) for job in row.jobs):
        notes.append("by name")
    if n_cached := sum(bool(job.record["cached"]) for job in row.jobs):
        notes.append(f"{n_cached} timed with the cache")
    return ", ".join(notes)


def _published(row: Row, published: dict[str, Any]) -> str:
    """Entries are keyed by words that must all describe the row, such as ``samson agc``."""
    words = {row.scene, row.method, *(f"{key}={value}" for key, value in row.jobs[0].settings.items())}
    return next((str(text) for key, text in published.items() if set(key.split()) <= words), "")


def _paired_tests(rows: list[Row], reference: str) -> Table:
    """A two-sided paired t-test of OA over the scenes and settings that both methods finished."""
    from scipy.stats import ttest_rel

    accuracy: dict[str, dict[Any, float]] = defaultdict(dict)
    for row in rows:
        if statistics := row.statistics("oa"):
            accuracy[row.method][row.scene, *row.settings.values()] = statistics.mean
    ours = accuracy.pop(reference, {})
    table = [[f"{reference} against", "pairs", "mean gain in OA", "t", "p"]]
    for method, theirs in accuracy.items():
        pairs = np.array([(ours[case], theirs[case]) for case in ours if case in theirs])
        if len(pairs) > 1:
            gain = np.mean(pairs[:, 0] - pairs[:, 1])
            test = ttest_rel(pairs[:, 0], pairs[:, 1])
            table.append(
                [method, str(len(pairs)), f"{gain:.3f}", f"{test.statistic:.2f}", f"{test.pvalue:.2g}"]
            )
    return table


def _problems(jobs: list[SweepJob]) -> list[str]:
    """One line for all the jobs that did not finish for the same reason."""
    groups = defaultdict(list)
    for job in jobs:
        if not job.is_finished:
            groups[job.status, job.reason].append(job)
    lines = []
    for (status, reason), group in groups.items():
        shared = [
            override for override in group[0].overrides if all(override in job.overrides for job in group)
        ]
        names = [job.folder.name for job in group]
        which = ranges(np.array(names, np.int64)) if all(map(str.isdecimal, names)) else ", ".join(names)
        lines.append(f"{status.capitalize()}: job {which} ({' '.join(shared)}): {reason}")
    return lines


def _markdown(table: Table) -> str:
    table = [[re.sub(r"([|<])", r"\\\1", cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [table[0], ["-" * width for width in widths], *table[1:]]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def _latex(table: Table) -> str:
    head, *body = (" & ".join(cell.translate(_LATEX_ESCAPES) for cell in row) + r" \\" for row in table)
    begin = r"\begin{tabular}{" + "l" * len(table[0]) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
