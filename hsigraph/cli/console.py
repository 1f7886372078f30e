"""What the command says when a run has ended."""

import shlex
from pathlib import Path

from rich.console import Console
from rich.table import Table

from hsigraph.metrics import SCORE_TITLES
from hsigraph.records import Record
from hsigraph.report import Outcome


def show(console: Console, outcome: Outcome, record: Record, folder: Path, *, with_report: bool) -> None:
    scores = record["scores"] or {}
    kind = "regions" if record["regions"] else "clusters"
    cells = {"method": record["method"], kind: str(record["n_clusters"])}
    if scores:
        cells |= {title: f"{scores[key]:.3f}" for key, title in SCORE_TITLES.items()}
    cells["fit"] = f"{record['seconds']['fit']:.1f}s" + (" (cached)" if record["cached"] else "")
    table = Table(*cells, box=None, pad_edge=False, collapse_padding=True)
    table.add_row(*cells.values())
    console.print(table)
    if "oa_by_name" in scores:
        console.print(f"By name: OA {scores['oa_by_name']:.3f}, AA {scores['aa_by_name']:.3f}")
    if record["other_counts"]:
        console.print(
            "Next best counts: " + ", ".join(f"n_clusters={count}" for count in record["other_counts"])
        )
    if record["supervision"]:
        console.print(f"Supervised: {record['supervision']}")
    console.print(f"Map: {folder / 'map.png'}")
    if with_report:
        console.print(f"Report: {folder / 'report.html'}")
    for name, found in zip(outcome.names, outcome.suggestions or (), strict=False):
        best = f"{found[0].name}? (angle {found[0].angle:.3f})" if found and found[0].matches else "no match"
        console.print(f"Suggested for {name}: {best}")
    console.print(f"To name and correct it: hsigraph view {shlex.quote(str(folder))}")
    if outcome.queries:
        console.print(
            f"Name the pixels in {folder / 'queries.csv'}, then run again with method.answers=THAT_FILE"
        )
