"""The viewer's logic, with no server and no page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice
from hsigraph.io.files import FilePath
from hsigraph.methods.auto import Maps, storage
from hsigraph.methods.auto.tiles import window_ranges
from hsigraph.report.colors import SCALES, paint, shade
from hsigraph.runs.campaign import Campaign
from hsigraph.runtime import Device, numerical, resolve_device
from hsigraph.view.edition import Edition
from hsigraph.view.export import export
from hsigraph.view.journal import Journal
from hsigraph.view.legend import Legend
from hsigraph.view.questions import Questions
from hsigraph.view.sheet import Sheet
from hsigraph.view.start import editable_model, first_legend, open_runs

TILE = 256
_OVERVIEW_PIXELS = 300_000
_CACHED_VALUES = 2**27  # of what the model says of tiles
_EXAMPLES_PER_STROKE = 6
_LONGEST_STROKE = 20_000


class Viewer:
    """A run or a campaign, open for naming and correcting. Each edit is saved at once, in its ``edits.json``.

    Classes go by their names. Rows and columns count from 0 in the map, and ``sheet`` is a campaign's file, from 0.
    The run's own files never change.

    Parameters
    ----------
    folder : path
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
        self.folder, self._device = Path(folder).expanduser().absolute(), resolve_device(device)
        self._journal, self._campaign = Journal(self.folder), Campaign.load(self.folder)
        runs = open_runs(self.folder, self._campaign, file, self._journal.files)
        model, self._sensor = editable_model(self.folder)
        model = storage.moved(model, self._device)
        self._model = model and model.untaught()
        self._sheets = [
            Sheet(run, self._model, self._sensor, self._device, max(_OVERVIEW_PIXELS // len(runs), 1))
            for run in runs
        ]
        self.notes = list(dict.fromkeys(note for run in runs for note in run.notes))
        self.notes += [
            f"{Path(m.file).name} has no map: {m.problem}"
            for m in getattr(self._campaign, "members", ())
            if m.problem
        ]
        self._legends = [first_legend(self._sheets, model)]
        try:
            for edit in self._journal.edits:
                self._legends.append(self._applied(self._legends[-1], **self._with_sheet_number(edit)))
        except (ValueError, TypeError) as error:
            raise self._journal.damaged(error) from error
        if file:
            self._journal.save(self._journal.edits, self._journal.done)
        self._edition = Edition(self._legends[self._journal.done], self._sheets, self._model)
        values = 1 if self._model is None else 32 + len(self._model.mixture.means)
        self._patch = lru_cache(max(_CACHED_VALUES // (values * TILE**2), 4))(Sheet.patch)

    @property
    def names(self) -> list[str]:
        """The classes, by label."""
        return list(self._edition.names)

    @numerical
    def labels(
        self, rows: slice = slice(None), cols: slice = slice(None), *, sheet: int = 0
    ) -> NDArray[np.int64]:
        """The map as it is now, or a window of it; -1 where there is no data."""
        own = self._sheet(sheet)
        down, across = window_ranges(own.source, rows, cols)
        if own.step > 1 and own.tiles and (model := self._edition.model):
            return own.tiles.label(model, down, across).labels.reshape(len(down), len(across))
        return self._maps(sheet, down, across).labels.copy()

    @numerical
    def tile(
        self, layer: str, level: int, row: int, col: int, *, sheet: int = 0, bands: Sequence[int] = ()
    ) -> NDArray[np.uint8]:
        """An RGBA picture of up to 256 x 256, which shows every ``2 ** level``-th row and column.

        ``layer`` is "image", in the three ``bands``; "map"; "confidence"; or "novelty".
        """
        own, side = self._sheet(sheet), TILE << min(max(level, 0), 32)
        own.checked(row * side, col * side)
        rows, cols = (
            range(at * side, min((at + 1) * side, end), side // TILE)
            for at, end in zip((row, col), own.source.shape, strict=False)
        )
        if check_choice("layer", layer, self.layers) == "image":
            return own.image(rows, cols, bands)
        maps = self._maps(sheet, rows, cols)
        if layer == "map":
            return paint(maps.labels, dict(enumerate(self._edition.colors)))
        return shade(getattr(maps, layer), SCALES[layer])

    @property
    def layers(self) -> list[str]:
        """Those that ``tile`` can draw."""
        return ["image", "map", *(SCALES if self._model else self._sheets[0].run.layers)]

    @numerical
    def inspect(self, row: int, col: int, *, sheet: int = 0) -> dict[str, Any]:
        """A pixel's ``name``, layers, ``spectrum`` and place, and its class's ``mean`` and ``spread``."""
        own = self._sheet(sheet)
        row, col = own.checked(row, col)
        maps, pixel = (
            self._maps(sheet, range(row, row + 1), range(col, col + 1)),
            own.source.window(slice(row, row + 1), slice(col, col + 1)),
        )
        label, grid = int(maps.labels[0, 0]), own.source.georeference
        spectra: Any = self._edition.spectra_of(label, own) if label >= 0 else []
        return {
            "in_file": (row + own.source.origin[0], col + own.source.origin[1]),
            "on_the_ground": grid and grid.locate(row + 0.5, col + 0.5),
            "name": self.names[label] if label >= 0 else None,
            "spectrum": pixel.cube[0, 0, np.isin(pixel.bands, own.sample.bands)],
            "mean": np.mean(spectra, 0, np.float64) if len(spectra) else None,
            "spread": np.std(spectra, 0, np.float64) if len(spectra) else None,
        } | {name: float(getattr(maps, name)[0, 0]) for name in self.layers[2:]}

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

    def teach(self, pixels: Sequence[tuple[int, int]], name: str, *, sheet: int = 0) -> None:
        """Say what some pixels are; a new name makes a new class. Pixels like them follow, in every sheet.

        An unnamed cluster goes to the classes taught in it. A named one changes only near the answers.
        """
        self.edit("teach", pixels=np.asarray(pixels).tolist(), name=name, sheet=sheet)

    def skip(self, row: int, col: int, *, sheet: int = 0) -> None:
        """Ask no more about this pixel, and less about those like it."""
        row, col = self._sheet(sheet).checked(row, col)
        self.edit("skip", row=row, col=col, sheet=sheet)

    @numerical
    def ask(self) -> tuple[int, int, int] | None:
        """The sheet, row and column of the pixel that is most worth naming; None if there is none left."""
        return self._questions.next(self._edition.legend, self._edition.model or self._learning_model())

    @numerical
    def edit(self, action: str, **details: Any) -> None:
        """Any of the edits above, by its name, as ``edits.json`` lists it."""
        details = {
            key: value.item() if isinstance(value, np.generic) else value for key, value in details.items()
        }
        done = self._journal.done
        legend = self._applied(self._legends[done], action, **details)
        if action == "set_count" and done and self._journal.edits[done - 1]["action"] == action:
            done -= 1  # a drag of the slider is one edit
            legend = self._applied(self._legends[done], action, **details)
        if self._campaign and "sheet" in details:  # by name, since a mended file may join later
            details["sheet"] = self._sheets[details["sheet"]].run.folder.name
        self._journal.save([*self._journal.edits[:done], {"action": action} | details], done + 1)
        self._legends[done + 1 :] = [legend]
        self._edition = Edition(legend, self._sheets, self._model)

    def undo(self) -> None:
        """Take back the last edit, if there is one."""
        self._go_to(max(self._journal.done - 1, 0))

    def redo(self) -> None:
        """Make an edit again that was taken back."""
        self._go_to(min(self._journal.done + 1, len(self._journal.edits)))

    @numerical
    def export(self, folder: FilePath | None = None) -> Path:
        """Write the map as a new run folder, by default ``export-N`` in this one, and return that."""
        if folder is None:
            folder = next(path for n in count(1) if not (path := self.folder / f"export-{n}").exists())
        folder = Path(folder).expanduser().absolute()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is not an empty folder. Export to a new one.")
        self._patch.cache_clear()  # to make room
        export(self._edition, self.folder, folder, self._campaign, self._sensor, self._device)
        return folder

    def _with_sheet_number(self, edit: dict[str, Any]) -> dict[str, Any]:
        names = [sheet.run.folder.name for sheet in self._sheets]
        return edit | {"sheet": names.index(edit["sheet"])} if self._campaign and "sheet" in edit else edit

    def _go_to(self, done: int) -> None:
        self._journal.save(self._journal.edits, done)
        self._edition = Edition(self._legends[done], self._sheets, self._model)

    def _applied(self, legend: Legend, action: str, **details: Any) -> Legend:
        actions: dict[str, Any] = {
            "set_count": lambda n_clusters: legend.with_count(n_clusters),
            "merge": legend.merged,
            "split": legend.split,
            "rename": legend.renamed,
            "recolor": legend.recolored,
            "teach": lambda pixels, name, sheet: legend.taught(name, sheet, *self._lesson(pixels, sheet)),
            "skip": lambda row, col, sheet: replace(
                legend, skipped=(*legend.skipped, (sheet, *self._sheet(sheet).checked(row, col)))
            ),
        }
        return actions[check_choice("The action", action, actions)](**details)

    def _lesson(self, pixels: Any, sheet: int) -> tuple[list[tuple[int, int]], list[Any]]:
        """The pixels with a few, spread along the stroke, in front; and those few as examples."""
        self._learning_model()
        own = self._sheet(sheet)
        if not 0 < len(pixels) <= _LONGEST_STROKE or any(np.shape(pixel) != (2,) for pixel in pixels):
            raise InputError(f"Give 1 to {_LONGEST_STROKE:,} pixels, each as (row, col).")
        pixels = list(dict.fromkeys(own.checked(*pixel) for pixel in pixels))
        spread = [
            pixels[int((i + 0.5) * len(pixels) / _EXAMPLES_PER_STROKE)] for i in range(_EXAMPLES_PER_STROKE)
        ]
        examples = {pixel: example for pixel in dict.fromkeys(spread) if (example := own.example(*pixel))}
        if not examples:
            raise InputError("There is no data there. Choose pixels within the image.")
        return list(dict.fromkeys([*examples, *pixels])), list(examples.values())

    def _maps(self, sheet: int, rows: range, cols: range) -> Maps:
        own = self._sheets[sheet]
        if rows.step % own.step:
            return self._edition.maps(
                own, self._patch(own, rows, cols) if len(rows) * len(cols) > 1 else own.patch(rows, cols)
            )
        window = tuple(
            slice(side.start // own.step, side[-1] // own.step + 1, side.step // own.step)
            for side in (rows, cols)
        )
        return Maps._make(
            None if values is None else values[window] for values in self._edition.overviews[sheet]
        )

    @cached_property
    def _questions(self) -> Questions:
        return Questions(self._sheets, self._learning_model())

    def _learning_model(self) -> Any:
        if self._model is None:
            raise InputError(
                "Only a run of method=auto, from version 0.2 on, can be taught. Run that on this file."
            )
        return self._model

    def _sheet(self, number: int) -> Sheet:
        if not isinstance(number, int | np.integer) or number not in range(len(self._sheets)):
            raise InputError(f"sheet must be from 0 to {len(self._sheets) - 1}, not {number!r}.")
        return self._sheets[number]
