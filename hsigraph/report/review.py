"""What a fit says of the answers that taught it: which are contradicted, and the accuracy on polygons left out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io import SceneFile
from hsigraph.io.queries import WHEREABOUTS, whereabouts
from hsigraph.io.tables.text import as_text, write_table
from hsigraph.labelled import LabelledPixels
from hsigraph.metrics import agreement
from hsigraph.records import CONTRADICTED, ReviewRecord

_MOST_POLYGONS = 20  # in a record; the table has them all


@dataclass(frozen=True, eq=False)
class AnswerReport:
    """``method`` was fitted to ``sources``, with these ``answers`` for each. They all have the same classes."""

    method: Any
    sources: Sequence[SceneFile]
    answers: Sequence[LabelledPixels | None]

    def record(self) -> ReviewRecord:
        labels, groups, is_contradicted = self._pooled
        classes = [
            {
                "name": str(name),
                "pixels": int(np.count_nonzero(labels == label)),
                "polygons": None if groups is None else len(np.unique(groups[labels == label])),
                "contradicted": int(np.count_nonzero(is_contradicted[labels == label])),
            }
            for label, name in enumerate(self._given[0].classes)
            if name in self.method.classes_  # a file that is not read whole shows its gaps only in the fit
        ]
        return {"answers": classes, "contradicted_polygons": self._polygons(), "held_out": self._held_out()}

    def write_contradicted(self, folder: Path) -> None:
        """List each such answer with its map coordinates, if there are any."""
        rows = [
            [*whereabouts(source, row, col), as_text(str(name)), polygon, as_text(source.name)]
            for source, row, col, name, polygon in self._contradicted()
        ]
        if rows:
            write_table(folder / CONTRADICTED, [[*WHEREABOUTS, "class", "polygon", "file"], *rows])

    @property
    def _given(self) -> list[LabelledPixels]:
        return [own for own in self.answers if own]

    @cached_property
    def _flags(self) -> dict[int, NDArray[np.bool_]]:
        """For the number of each scene with answers, which of them are contradicted."""
        found = getattr(self.method, "contradicted_", np.empty((0, 3), np.int64))
        flags = {}
        for number, (source, own) in enumerate(zip(self.sources, self.answers, strict=True)):
            if own:
                strides = [source.shape[1], 1]
                flags[number] = np.isin(own.positions @ strides, found[found[:, 0] == number, 1:] @ strides)
        return flags

    @cached_property
    def _pooled(self) -> tuple[NDArray[np.int64], NDArray[np.int64] | None, NDArray[np.bool_]]:
        """The label, the polygon and the flag of every answer in all the scenes."""
        groups = [own.groups for own in self._given if own.groups is not None]
        return (
            np.concatenate([own.labels for own in self._given]),
            np.concatenate(groups) if groups else None,
            np.concatenate(list(self._flags.values())),
        )

    def _contradicted(self) -> Iterator[tuple[SceneFile, int, int, Any, int | None]]:
        for (number, flags), own in zip(self._flags.items(), self._given, strict=True):
            for index in np.flatnonzero(flags):
                row, col = own.positions[index].tolist()
                polygon = None if own.groups is None else int(own.groups[index])
                yield self.sources[number], row, col, own.classes[own.labels[index]], polygon

    def _polygons(self) -> list[dict[str, Any]]:
        """Those with the most contradicted pixels, and where the first of these is."""
        _, groups, is_contradicted = self._pooled
        if groups is None:
            return []
        firsts: dict[int | None, dict[str, Any]] = {}
        for source, row, col, name, polygon in self._contradicted():
            if polygon not in firsts:
                place = {"file": source.name, "row": row + source.origin[0], "column": col + source.origin[1]}
                firsts[polygon] = {"polygon": polygon, "name": str(name)} | place
        return [
            firsts[polygon] | {"pixels": int(np.count_nonzero(groups == polygon)), "contradicted": count}
            for polygon, count in Counter(groups[is_contradicted].tolist()).most_common(_MOST_POLYGONS)
        ]

    def _held_out(self) -> dict[str, Any] | None:
        counts = getattr(self.method, "held_out_", None)
        if counts is None or not counts.any():
            return None
        oa, aa, kappa, per_label = agreement(counts)
        names = self.method.classes_
        per_class = {str(names[label]): accuracy for label, accuracy in per_label.items()}
        return {
            "oa": oa,
            "aa": aa,
            "kappa": kappa,
            "per_class": per_class,
            "counts": counts.tolist(),
            "n_pixels": int(counts.sum()),
            "untested": [str(name) for name in names if name is not None and str(name) not in per_class],
        }
