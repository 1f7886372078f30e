"""The page's walk through a check's sample. An edited map is exported first, since a check is of a stored map."""

from pathlib import Path
from typing import Any

from hsigraph.checking import Check
from hsigraph.errors import InputError
from hsigraph.report import css
from hsigraph.view.session import Session

_MOST_POINTS = 10_000


class Checks:
    """A page names its check by the workspace's digest, so it can go on while another tab edits the map."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._open: dict[str, Check] = {}

    def status(self) -> dict[str, Any]:
        """Of the map as it is now. Nothing is drawn or exported."""
        folder = self._stored_map()
        check = Check.open(folder) if folder and Check.exists(folder) else None
        return {
            "n_points": len(check.points) if check else 0,
            "n_answered": len(check.answers()) if check else 0,
            "needs_export": folder is None,
        }

    def start(self, n: int) -> dict[str, Any]:
        if n not in range(1, _MOST_POINTS + 1):
            raise InputError(f"A sample has 1 to {_MOST_POINTS:,} points.")
        workspace = self._session.viewer.workspace
        folder = self._stored_map() or self._session.export()
        moved = next(iter(workspace.journal.files.values()), None)
        check = Check.open(folder, n=n, file=Path(moved).parent if moved and workspace.campaign else moved)
        self._open[workspace.digest] = check
        sheets = {file.run.folder.name: sheet for sheet, file in enumerate(workspace.files)}
        shortcuts = map(workspace.shortcuts.get, workspace.current.legend.keys)
        return {
            "digest": workspace.digest,
            "folder": str(folder),
            "classes": [
                {"name": name, "color": css(color), "shortcut": shortcut}
                for name, color, shortcut in zip(
                    check.names, workspace.current.colors, shortcuts, strict=True
                )
            ],
            "points": [[sheets.get(point.file, 0), point.row, point.col] for point in check.points],
            "answers": _answers(check),
        }

    def answer(self, digest: str, number: int, text: str) -> dict[str, Any]:
        """``number`` counts the points from 0."""
        check = self._check(digest)
        check.answer(number + 1, str(text))
        return {"answers": _answers(check)}

    def result(self, digest: str) -> dict[str, Any]:
        """It is also written to the folder's tables and report."""
        result = self._check(digest).write_result()
        if result is None:
            return {"result": None}
        decimals = result.area_decimals
        classes = [
            {
                "name": own.name,
                "users": own.users.text(),
                "producers": own.producers.text(),
                "mapped_area": f"{own.mapped_area:,.{decimals}f}",
                "area": own.area.text(decimals),
            }
            for own in result.classes
        ]
        figures = {"overall": result.overall.text(), "classes": classes, "counts": result.counts.tolist()}
        return {"result": figures | {"unit": result.sample.unit, "notes": result.notes}}

    def _stored_map(self) -> Path | None:
        self._session.revision()
        viewer = self._session.viewer
        return self._session.exported() if viewer.workspace.journal.done else viewer.folder

    def _check(self, digest: str) -> Check:
        if digest not in self._open:
            raise InputError("That check is not open. Press Check again.")
        return self._open[digest]


def _answers(check: Check) -> list[str]:
    answers = check.answers()
    return [answers.get(point.id, "") for point in check.points]
