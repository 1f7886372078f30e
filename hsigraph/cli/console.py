"""What the command says when a run has ended."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.table import Table

from hsigraph.metrics import SCORE_TITLES
from hsigraph.rasters.names import listed
from hsigraph.records import CONTRADICTED, Record, ReviewRecord
from hsigraph.report import Outcome


def show(console: Console, outcome: Outcome, record: Record, folder: Path, *, with_report: bool) -> None:
    scores = record["scores"] or {}
    kind = "regions" if record["regions"] else "clusters"
    cells = {"method": record["method"], kind: str(record["n_clusters"])}
    if totals := record["fractions"]:
        cells = {
            "method": record["method"],
            "materials": str(len(outcome.names)),
            "residual": f"{totals['residual']:.3g}",
        }
        if "rmse" in scores:
            cells["RMSE"] = f"{scores['rmse']:.3f}"
        if "angle" in scores:
            cells["angle"] = f"{scores['angle']:.2f} deg"
    titles = {"oa": "OA"} if totals else SCORE_TITLES
    cells |= {title: f"{scores[key]:.3f}" for key, title in titles.items() if key in scores}
    cells["fit"] = f"{record['seconds']['fit']:.1f}s" + (" (cached)" if record["cached"] else "")
    table = Table(*cells, box=None, pad_edge=False, collapse_padding=True)
    table.add_row(*cells.values())
    console.print(table)
    if record["scoring"]:
        console.print(record["scoring"])
    for line in review_lines(record, folder):
        console.print(line)
    if record["other_counts"]:
        console.print(
            "Next best counts: " + ", ".join(f"n_clusters={count}" for count in record["other_counts"])
        )
    if record["supervision"]:
        console.print(f"Supervised: {record['supervision']}")
    console.print(f"Map: {folder / 'map.png'}")
    if totals:
        console.print(f"Fractions: {folder / ('samples.csv' if outcome.scene.is_table else 'fractions.tif')}")
    if with_report:
        console.print(f"Report: {folder / 'report.html'}")
    for name, found in zip(outcome.names, outcome.suggestions or (), strict=False):
        best = f"{found[0].name}? (angle {found[0].angle:.3f})" if found and found[0].matches else "no match"
        console.print(f"Suggested for {name}: {best}")
    purpose = "To look at the fractions and name them" if totals else "To name and correct it"
    console.print(f"{purpose}: hsigraph view {shlex.quote(str(folder))}")
    if outcome.queries:
        then = "run again with method.answers=THAT_FILE"
        if not outcome.queries_hold_the_answers:
            then = "add them to your answers and run again"
        console.print(f"Name the pixels in {folder / 'queries.csv'}, then {then}")


def review_lines(record: ReviewRecord, folder: Path) -> Iterator[str]:
    """What the fit of a run or a campaign says of its answers."""
    if tested := record.get("held_out"):
        untested = (
            f" (one polygon is too few to test {listed(tested['untested'])})" if tested["untested"] else ""
        )
        figures = ", ".join(f"{SCORE_TITLES[key]} {tested[key]:.3f}" for key in ("oa", "aa", "kappa"))
        yield f"On whole polygons left out: {figures}{untested}"
    if count := sum(own["contradicted"] for own in record.get("answers") or ()):
        yield f"Answers that the others contradict: {count:,}, in {folder / CONTRADICTED}"
