"""The viewer's logic, with no server and no page."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice
from hsigraph.io.files import FilePath
from hsigraph.models import window_ranges
from hsigraph.report import SCALES
from hsigraph.runtime import Device, numerical, resolve_device
from hsigraph.view.exchange import imported
from hsigraph.view.export import export
from hsigraph.view.layers import draw, layers_of
from hsigraph.view.workspace import Workspace


class Viewer:
    """A run or a campaign, open for naming and correcting. Each edit is saved at once, in its ``edits.json``.

    Classes go by their names. Rows and columns count from 0 in the map, and ``sheet`` is a campaign's file, from 0.
    The run's own files never change.

    Parameters
    ----------
    folder : path
        The folder of a run, of a campaign or of an export.
    file : path, optional
        The run's input, if it has moved or changed; for a campaign, the folder that now holds its files.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".

    Examples
    --------
    >>> from hsigraph.cli import main
    >>> _ = main(["crop=[0,40,0,40]", "n_clusters=3", "hydra.run.dir=run"])
    Running on ...
    >>> viewer = Viewer("run")
    >>> viewer.teach([(5, 5)], "maize")
    >>> viewer.names[viewer.labels()[5, 5]]
    'maize'
    >>> viewer.export().name
    'export-1'
    """

    @numerical
    def __init__(self, folder: FilePath, *, file: FilePath | None = None, device: Device = "auto") -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.workspace = Workspace.open(self.folder, file, resolve_device(device))  # for the page; not public
        self.notes = list(dict.fromkeys(note for own in self.workspace.files for note in own.run.notes))
        for member in self.workspace.campaign.members if self.workspace.campaign else ():
            if member.problem:
                self.notes.append(f"{Path(member.file).name} has no map: {member.problem}")

    @property
    def names(self) -> list[str]:
        """The classes, by label."""
        return list(self.workspace.current.names)

    @numerical
    def labels(
        self, rows: slice = slice(None), cols: slice = slice(None), *, sheet: int = 0
    ) -> NDArray[np.int64]:
        """The map as it is now, or a window of it; -1 where there is no data."""
        window = window_ranges(self.workspace.file(sheet).source, rows, cols)
        return self.workspace.current.exact_maps(sheet, *window).labels.copy()

    @numerical
    def tile(
        self,
        layer: str,
        level: int,
        row: int,
        col: int,
        *,
        sheet: int = 0,
        bands: Sequence[int] = (),
        clip: float = 2,
        only: str | None = None,
    ) -> NDArray[np.uint8]:
        """An RGBA picture of up to 256 x 256, which shows every ``2 ** level``-th row and column.

        ``layer`` is one of ``layers``. The "image" has the three ``bands``, each stretched so that ``clip`` per cent
        of it is black and as much white. Any other layer can show ``only`` the class of that name.
        """
        file = self.workspace.file(sheet)
        rows, cols = file.tile_window(level, row, col)
        if check_choice("layer", layer, self.layers) == "image":
            return file.image(rows, cols, bands, clip)
        return draw(self.workspace.current, layer, sheet, rows, cols, only)

    @property
    def layers(self) -> list[str]:
        """What ``tile`` draws: "image", "map", and if the run has them "confidence", "novelty" and "answers".

        An unmixing has "fraction 1", "fraction 2" and so on, and "residual".
        """
        return ["image", *layers_of(self.workspace.current)]

    @numerical
    def inspect(self, row: int, col: int, *, sheet: int = 0) -> dict[str, Any]:
        """A pixel's ``name``, layers, ``spectrum`` and place, and its class's ``mean`` and ``spread``.

        For a valid pixel of an unmixing, also its ``fractions`` by name, its ``fit`` and its ``residual``.
        """
        file = self.workspace.file(sheet)
        row, col = file.checked(row, col)
        maps = self.workspace.current.maps(sheet, range(row, row + 1), range(col, col + 1))
        pixel = file.source.window(slice(row, row + 1), slice(col, col + 1))
        label = int(maps.labels[0, 0])
        grid = file.source.georeference
        spectra: Any = self.workspace.current.spectra_of(label, file) if label >= 0 else []
        found = {
            "in_file": (row + file.source.origin[0], col + file.source.origin[1]),
            "on_the_ground": grid and grid.locate(row + 0.5, col + 0.5),
            "name": self.names[label] if label >= 0 else None,
            "spectrum": pixel.cube[0, 0, np.isin(pixel.bands, file.sample.bands)],
            "mean": np.mean(spectra, 0, np.float64) if len(spectra) else None,
            "spread": np.std(spectra, 0, np.float64) if len(spectra) else None,
        } | {name: float(getattr(maps, name)[0, 0]) for name in self.layers if name in SCALES}
        if file.mixture and label >= 0:
            stored = file.mixture.window(slice(row, row + 1), slice(col, col + 1))[0, 0]
            found["fractions"] = dict(
                zip(self.names, self.workspace.current.by_class(stored).tolist(), strict=True)
            )
            found["fit"] = file.mixture.explain(file.sample, row, col).fit
            found["residual"] = float(file.mixture.residual[row, col])
        return found

    def set_count(self, n_clusters: int) -> None:
        """Cut the hierarchy at this many clusters. What was named, merged, split or taught stays."""
        self.edit("set_count", n_clusters=n_clusters)

    def merge(self, name: str, into: str) -> None:
        """Make two classes one, with the name and colour of the second."""
        self.edit("merge", name=name, into=into)

    def split(self, name: str) -> None:
        """Part a cluster in two, where the hierarchy would."""
        self.edit("split", name=name)

    def rename(self, name: str, to: str) -> None:
        """A name that another class has merges the two."""
        self.edit("rename", name=name, to=to)

    def recolor(self, name: str, color: str) -> None:
        """``color`` is ``"#rrggbb"``."""
        self.edit("recolor", name=name, color=color)

    def recode(self, name: str, code: int | None) -> None:
        """Choose the class's value in the exported maps. None leaves it to be numbered on from the highest."""
        self.edit("recode", name=name, code=code)

    def teach(
        self, pixels: Sequence[tuple[int, int]], name: str, *, sheet: int = 0, kind: str | None = None
    ) -> None:
        """Say what some pixels are. A new name makes a new class.

        With ``kind="example"`` they show what the class looks like, and the map may change anywhere, in every sheet.
        A ``"correction"`` mends their patch, and what is joined to it or very like it. ``"paint"`` changes only
        these pixels. By default, an answer on named clusters is a correction, and any other is an example.
        """
        self.edit("teach", pixels=np.asarray(pixels).tolist(), name=name, sheet=sheet, kind=kind)

    def erase(self, pixels: Sequence[tuple[int, int]], *, sheet: int = 0) -> None:
        """Take back the answers at these pixels."""
        self.edit("erase", pixels=np.asarray(pixels).tolist(), sheet=sheet)

    @numerical
    def import_answers(self, path: FilePath, *, variable: str | None = None, kind: str = "example") -> None:
        """Teach from any file that ``hsigraph.io.read_answers`` takes, as one edit. ``variable`` holds the classes.

        The ``answers.geojson`` of an export keeps the kind of each of its answers.
        """
        self.edit("import", **imported(self.workspace.editor, path, variable, kind))

    def skip(self, row: int, col: int, *, sheet: int = 0) -> None:
        """Ask no more about this pixel, and less about those like it."""
        self.edit("skip", row=row, col=col, sheet=sheet)

    def ask(self) -> tuple[int, int, int] | None:
        """The sheet, row and column of the pixel that is most worth naming; None if there is none left."""
        return next(iter(self.workspace.editor.require_learner().questions(1)), None)

    @numerical
    def edit(self, action: str, **details: Any) -> None:
        """Any of the edits above, by its name, as ``edits.json`` lists it."""
        plain = {
            key: value.item() if isinstance(value, np.generic) else value for key, value in details.items()
        }
        self.workspace.edit(action, plain)

    def undo(self) -> None:
        """Take back the last edit, if there is one."""
        self.workspace.go_to(self.workspace.journal.done - 1)

    def redo(self) -> None:
        """Make an edit again that was taken back."""
        self.workspace.go_to(self.workspace.journal.done + 1)

    @numerical
    def export(self, folder: FilePath | None = None) -> Path:
        """Write the map as a new run folder, by default ``export-N`` in this one, and return that."""
        if folder is None:
            folder = next(path for n in count(1) if not (path := self.folder / f"export-{n}").exists())
        folder = Path(folder).expanduser().absolute()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is not an empty folder. Export to a new one.")
        self.workspace.read_patch.cache_clear()  # to make room
        export(self.workspace, folder)
        return folder
