"""One table for a sweep: the mean and standard deviation over seeds, as CSV, Markdown, LaTeX and a page of maps."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import ttest_rel

from hsigraph.io.tables.text import as_text, write_table
from hsigraph.metrics import BY_NAME_TITLES, SCORE_TITLES
from hsigraph.report.curves import sweep_figure
from hsigraph.report.html import render
from hsigraph.scene import ranges

_NOT_SETTINGS = ("seed", "scene", "method", "experiment", "launcher")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}


@dataclass(frozen=True)
class Job:
    folder: Path
    overrides: list[str]
    record: dict[str, Any]
    status: str = "finished"
    reason: str = ""

    @property
    def settings(self) -> dict[str, str]:
        pairs = (override.lstrip("+").partition("=") for override in self.overrides)
        return {key: value.strip("'") for key, _, value in pairs if key not in _NOT_SETTINGS}


@dataclass(frozen=True)
class Row:
    """The finished jobs that differ only in their seed."""

    scene: str
    method: str
    settings: dict[str, str]
    jobs: list[Job]

    def values(self, measure: str) -> list[float]:
        if measure == "seconds":
            return [job.record["seconds"]["fit"] for job in self.jobs]
        found = ((job.record["scores"] or {}) | (job.record["restoration"] or {}) for job in self.jobs)
        return [measures[measure] for measures in found if measures.get(measure) is not None]

    def statistics(self, measure: str) -> tuple[float, float] | None:
        values = self.values(measure)
        return (
            (float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else 0.0)
            if values
            else None
        )

    def cell(self, measure: str) -> str:
        digits = 2 if measure == "seconds" else 3
        found = self.statistics(measure)
        return (
            " ± ".join(f"{value:.{digits}f}" for value in found[: 1 + (len(self.jobs) > 1)]) if found else ""
        )

    def notes(self) -> str:
        cached = sum(bool(job.record["cached"]) for job in self.jobs)
        supervised = any(job.record["supervision"] for job in self.jobs)
        return ", ".join(["supervised"] * supervised + [f"{cached} timed with the cache"] * bool(cached))


def write_summary(
    folder: Path, jobs: list[Job], published: dict[str, Any] | None = None, paired_with: str | None = None
) -> str:
    """Write the four files, and return the Markdown."""
    rows = _rows(jobs)
    titles = SCORE_TITLES | BY_NAME_TITLES | {"error_on_removed": "error on removed", "seconds": "seconds"}
    measures = [measure for measure in titles if any(row.values(measure) for row in rows)]
    names = ["scene", "method", *(rows[0].settings if rows else ()), "runs"]
    labels = [[row.scene, row.method, *row.settings.values(), str(len(row.jobs))] for row in rows]
    extras = ["published"] * bool(published) + ["notes"]
    remarks = [[_published(row, published)] * bool(published) + [row.notes()] for row in rows]
    lines = list(zip(rows, labels, remarks, strict=True))

    exact = [
        [*map(as_text, a), *(v for m in measures for v in row.statistics(m) or ("", "")), *b]
        for row, a, b in lines
    ]
    write_table(
        folder / "summary.csv",
        [[*names, *(f"{m}_{s}" for m in measures for s in ("mean", "std")), *extras], *exact],
    )
    tables = [
        [
            [*names, *map(titles.__getitem__, measures), *extras],
            *([*a, *map(row.cell, measures), *b] for row, a, b in lines),
        ]
    ]
    tables += [_paired_tests(jobs, paired_with)] if paired_with else []
    problems = _problems(jobs)
    markdown = (
        "\n".join(map(_markdown, tables))
        + "\n" * bool(problems)
        + "".join(f"- {line}\n" for line in problems)
    )
    (folder / "summary.md").write_text(markdown, encoding="utf-8")
    (folder / "summary.tex").write_text("\n".join(map(_latex, tables)), encoding="utf-8")
    maps = [
        (" ".join(a[:-1]), path.read_bytes())
        for row, a, _ in lines
        if (path := row.jobs[0].folder / "map.png").exists()
    ]
    curves = sweep_figure(
        [
            (row.scene, row.method, row.settings, {m: row.statistics(m) for m in ("oa", "seconds")})
            for row in rows
        ]
    )
    if curves:
        curves.savefig(folder / "summary.png", bbox_inches="tight")
    page = render(
        "summary.html",
        name=folder.resolve().name,
        tables=tables,
        problems=problems,
        curves=curves and (folder / "summary.png").read_bytes(),
        maps=maps,
    )
    (folder / "summary.html").write_text(page, encoding="utf-8")
    return markdown


def _rows(jobs: list[Job]) -> list[Row]:
    finished = [job for job in jobs if job.record]
    keys = dict.fromkeys(key for job in finished for key in job.settings)
    varied = [key for key in keys if len({job.settings.get(key) for job in finished}) > 1]
    groups = defaultdict(list)
    for job in finished:
        groups[
            job.record["scene"], job.record["method"], *(job.settings.get(key, "") for key in varied)
        ].append(job)
    return [
        Row(scene, method, dict(zip(varied, rest, strict=True)), group)
        for (scene, method, *rest), group in groups.items()
    ]


def _published(row: Row, published: dict[str, Any] | None) -> str:
    """Entries are keyed by words that must all describe the row, such as ``samson agc``."""
    words = {row.scene, row.method, *(f"{key}={value}" for key, value in row.jobs[0].settings.items())}
    return next((str(text) for key, text in (published or {}).items() if set(key.split()) <= words), "")


def _paired_tests(jobs: list[Job], reference: str) -> list[list[str]]:
    """A two-sided paired t-test of OA over the scenes and settings that both methods finished."""
    accuracy: dict[str, dict[Any, float]] = defaultdict(dict)
    for row in _rows(jobs):
        if found := row.statistics("oa"):
            accuracy[row.method][row.scene, *row.settings.values()] = found[0]
    table = [[f"{reference} against", "pairs", "mean gain in OA", "t", "p"]]
    ours = accuracy.pop(reference, {})
    for method, theirs in accuracy.items():
        pairs = np.array([(ours[key], theirs[key]) for key in ours if key in theirs]).reshape(-1, 2)
        if len(pairs) > 1:
            test = ttest_rel(*pairs.T)
            table.append(
                [
                    method,
                    str(len(pairs)),
                    f"{-np.diff(pairs).mean():.3f}",
                    f"{test.statistic:.2f}",
                    f"{test.pvalue:.2g}",
                ]
            )
    return table


def _problems(jobs: list[Job]) -> list[str]:
    groups = defaultdict(list)
    for job in jobs:
        if not job.record:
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


def _markdown(table: list[list[str]]) -> str:
    table = [[re.sub(r"([|<])", r"\\\1", cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [table[0], ["-" * width for width in widths], *table[1:]]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def _latex(table: list[list[str]]) -> str:
    def escaped(cell: str) -> str:
        return "".join(
            _LATEX.get(letter, f"\\{letter}" if letter in "&%$#_{}" else letter) for letter in cell
        )

    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in table)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{'l' * len(table[0])}}}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )
