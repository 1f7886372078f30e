"""The rows that a suite yields, and the tables that they make. Each ratio's heading says which way it runs."""

from collections.abc import Iterable

from experiments.benchmark.measure import Timing
from experiments.pages import markdown_table

Row = dict[str, str]


def duration(seconds: float) -> str:
    if seconds < 0.1:
        return f"{1000 * seconds:.1f} ms"
    return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"


def alone(task: str, ours: Timing, note: str = "") -> Row:
    return {
        "Task": task,
        "hsigraph": duration(ours.median),
        "First call": duration(ours.first),
        "Notes": note,
    }


def beside_peer(task: str, ours: Timing, peer: str, theirs: Timing, note: str = "") -> Row:
    """Against another way to do the same task. Above 1, hsigraph is the faster."""
    return alone(task, ours) | {
        "Peer": f"{peer}: {duration(theirs.median)}",
        "Peer's time over ours": f"{theirs.median / ours.median:.1f}",
        "Notes": note,
    }


def beside_baseline(task: str, ours: Timing, baseline: str, base: Timing, note: str = "") -> Row:
    """Against a smaller task, such as importing torch."""
    return alone(task, ours) | {
        "Baseline": f"{baseline}: {duration(base.median)}",
        "Cost, in baselines": f"{ours.median / base.median:.1f}",
        "Notes": note,
    }


def as_markdown(rows: Iterable[Row]) -> str:
    """One table for each kind of row. The notes come last, and an empty column is left out."""
    kinds: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        kinds.setdefault(tuple(row), []).append(row)
    tables = []
    for columns, group in kinds.items():
        header = [column for column in columns if any(row[column] for row in group)]
        header.sort(key=lambda column: column == "Notes")
        tables.append(markdown_table(header, [[row[column] for column in header] for row in group]))
    return "\n\n".join(tables)
