"""Running the papers' experiments as a user would, and reading their summaries."""

import csv
import hashlib
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

Row = dict[str, str]


@dataclass
class Sweeps:
    """The sweeps behind one table. A sweep that has already finished in ``folder`` is not run again."""

    folder: Path
    commands: list[str] = field(default_factory=list)

    def run(self, arguments: str, *, may_skip: bool = False) -> list[Row]:
        """Run ``hsigraph ARGUMENTS``, and return the rows of its ``summary.csv``.

        A job that was not run, as when its scene is missing, is an error unless ``may_skip``.
        """
        self.commands.append(f"hsigraph {arguments}")
        sweep = self.folder / hashlib.sha256(arguments.encode()).hexdigest()[:12]
        command = [sys.executable, "-m", "hsigraph", *arguments.split(), f"hydra.sweep.dir='{sweep}'"]
        finished = subprocess.run(command, capture_output=True, text=True)
        skipped = "Not run" in finished.stdout
        if finished.returncode or (skipped and not may_skip):
            raise RuntimeError(f"hsigraph {arguments}\n{finished.stdout[-2000:]}\n{finished.stderr[-2000:]}")
        with (sweep / "summary.csv").open(encoding="utf-8-sig", newline="") as stream:
            return list(csv.DictReader(stream))

    def with_commands(self, table: str) -> str:
        listing = "\n".join(self.commands)
        return f"{table}\n\n```sh\n{listing}\n```"


def pick(rows: list[Row], **wanted: object) -> Row:
    """The one row with these values. A column such as ``method.share`` is named by its last word."""

    def matches(row: Row) -> bool:
        values = {column.rpartition(".")[2]: value for column, value in row.items()}
        return all(values[column] == str(value) for column, value in wanted.items())

    [found] = filter(matches, rows)
    return found


def distinct(rows: list[Row], column: str) -> list[str]:
    return list(dict.fromkeys(row[column] for row in rows))


def mean(row: Row, measure: str) -> float:
    return float(row[f"{measure}_mean"])


def means(row: Row, *measures: str, digits: int = 3) -> str:
    return " / ".join(f"{mean(row, measure):.{digits}f}" for measure in measures)


def mean_and_spread(row: Row, measure: str) -> str:
    if row["runs"] == "1":
        return means(row, measure)
    spread = float(row[f"{measure}_std"])
    return f"{means(row, measure)} ± {spread:.3f}"


def beside_paper(ours: str, row: Row) -> str:
    """Our figure, and the paper's in brackets if it has one."""
    published = row.get("published", "").removeprefix("OA ").removeprefix("AMI ")
    return f"{ours} ({published})" if published else ours
