"""What the server keeps for its pages, beside the viewer: so that they stay in step, and see what an edit changed."""

import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.checking import Check
from hsigraph.errors import InputError
from hsigraph.report import paint
from hsigraph.runtime import numerical
from hsigraph.view.export import DIGEST
from hsigraph.view.viewer import Viewer

_WHITE = np.full(3, 255, np.uint8)


class Session:
    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self._shown = viewer.workspace.current
        self._revision = secrets.token_hex(6)
        self._changed = [np.zeros(keys.shape, bool) for keys in self._overview_keys()]

    @numerical
    def revision(self) -> str:
        """It changes with every edit, by any page or any other viewer of the run."""
        self.viewer.workspace.catch_up()
        if self._shown is not self.viewer.workspace.current:
            self._shown = self.viewer.workspace.current
            self._revision = secrets.token_hex(6)
        return self._revision

    def edit(self, action: str, revision: str | None = None, **details: Any) -> int:
        """Returns how many pixels changed their class. With a ``revision``, the edit is meant only for that."""
        if revision not in (self.revision(), None):
            raise InputError("The map has just been changed in another tab. Look at it, and try again.")
        before = self._overview_keys()
        if action in ("undo", "redo"):
            getattr(self.viewer, action)()
        else:
            self.viewer.edit(action, **details)
        self._changed = [old != new for old, new in zip(before, self._overview_keys(), strict=True)]
        shares = [
            np.count_nonzero(changed) / (np.count_nonzero(keys >= 0) or 1)
            for changed, keys in zip(self._changed, before, strict=True)
        ]
        return round(np.dot(shares, [file.run.record["n_valid"] for file in self.viewer.workspace.files]))

    def changes(self, sheet: int, rows: range, cols: range) -> NDArray[np.uint8]:
        """White where the last edit changed the overview."""
        step = self.viewer.workspace.file(sheet).step
        return paint(
            self._changed[sheet][np.ix_(np.array(rows) // step, np.array(cols) // step)], {1: _WHITE}
        )

    def exported(self) -> Path | None:
        """The export of the map as it is now, if the run's folder has one."""
        digest = self.viewer.workspace.digest
        return next((own for own in self._exports() if (own / DIGEST).read_text("ascii") == digest), None)

    def export(self) -> Path:
        """A check of the same map goes along, since a new name, colour or code does not outdate it."""
        earlier = [*self._exports(), self.viewer.folder]
        folder = self.viewer.export()
        for other in filter(Check.exists, earlier):
            with suppress(InputError):  # that check tells of its fault when it is opened itself
                Check.open(other).copy_to(folder)
        return folder

    def _exports(self) -> list[Path]:
        """Those with a check come first, and then the latest."""
        digests = sorted(
            self.viewer.folder.glob(f"export-*/{DIGEST}"), key=lambda path: -path.stat().st_mtime
        )
        return sorted((path.parent for path in digests), key=lambda folder: not Check.exists(folder))

    @numerical
    def _overview_keys(self) -> list[NDArray[np.int64]]:
        return self.viewer.workspace.current.overview_keys
