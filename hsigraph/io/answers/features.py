"""Answers from polygons, lines and points. Messages count the features from 1, in the file's order."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.answers.placing import (
    MOST_CLASSES,
    AnyScene,
    Classes,
    onto_swath,
    ordered_classes,
    positions_of,
    undisputed,
)
from hsigraph.io.fields import (
    NO_CLASS,
    Fields,
    are_codes,
    class_field,
    mismatched_partner,
    name_key,
    partner_field,
    texts_of,
    tidied,
    whole_number,
)
from hsigraph.io.maps import PIXEL_GRID, map_grid
from hsigraph.io.shapes import Shapes
from hsigraph.io.vectors import Features
from hsigraph.labelled import LabelledPixels
from hsigraph.rasters.names import listed


def from_features(
    path: Path, features: Features, scenes: Sequence[AnyScene], asked: list[str]
) -> tuple[list[LabelledPixels], str]:
    """Each scene's answers, and a phrase on what they were taken from."""
    shapes = Shapes(path, features)
    if not shapes.geometries:
        raise InputError(f"{path} has no answers: none of its features or rows has coordinates.")
    columns = _class_columns(path, features.fields, asked)
    classes, labels = _classes(path, [features.fields[name] for name in columns])
    placer = _Placer(shapes, labels[shapes.owners], classes, in_pixels=features.in_pixels)
    _require_places(path, features, scenes)
    found = [placer.place(scene) for scene in scenes]
    if not placer.is_inside.any():
        raise _no_overlap(path, features, shapes, scenes)
    if not any(found):
        raise InputError(f"In {path}, every pixel has two classes. Remove the shapes that overlap.")
    if n_lost := np.count_nonzero(np.delete(labels, shapes.owners) >= 0):
        _warn(f"In {path}, {n_lost} of the answers have no coordinates, and are left out.")
    placer.warn("the scene" if len(scenes) == 1 else "every file", of_blanks=not features.axes)
    where = f", placed by {' and '.join(features.axes)}" if features.axes else ""
    return found, f"{' and '.join(map(repr, columns))} in {path}{where}"


class _Placer:
    """Places a file's shapes on one scene after another, and notes what became of each shape."""

    def __init__(
        self, shapes: Shapes, labels: NDArray[np.int64], classes: Classes, *, in_pixels: bool
    ) -> None:
        self.shapes = shapes
        self.labels = labels
        self.classes = classes
        self.in_pixels = in_pixels
        self.is_inside, self.is_small, self.overlaps = np.zeros((3, len(labels)), bool)
        self.n_disputed = 0

    def place(self, scene: AnyScene) -> LabelledPixels:
        grid, size = (PIXEL_GRID.moved(*scene.origin), scene.shape) if self.in_pixels else map_grid(scene)
        covers = (
            [cover for cover in self.shapes.cover(grid, size) if self.labels[cover.shape] >= 0]
            if grid
            else []
        )
        cells = np.concatenate([np.empty(0, np.int64), *(cover.pixels for cover in covers)])
        pixels = cells if self.in_pixels else onto_swath(scene, cells)
        numbers = np.array([cover.shape for cover in covers], np.int64)
        claimants = numbers.repeat([len(cover.pixels) for cover in covers])
        kept, disputed = undisputed(pixels, self.labels[claimants])

        self.is_inside[claimants[pixels >= 0]] = True
        self.is_small[[cover.shape for cover in covers if cover.is_small]] = True
        self.overlaps[claimants[disputed]] = True
        self.n_disputed += len(np.unique(pixels[disputed]))
        return LabelledPixels(
            positions=positions_of(pixels[kept], scene),
            labels=self.labels[claimants[kept]],
            classes=self.classes.names,
            codes=self.classes.codes,
            groups=None if self.shapes.are_points else self.shapes.numbers[claimants[kept]],
        )

    def warn(self, scenes: str, *, of_blanks: bool) -> None:
        """In a table, a blank class is the usual way to say that one cannot tell."""
        has_class = self.labels >= 0
        problems = {
            "Left out for want of a class": ~has_class & of_blanks,
            f"Left out as lying outside {scenes}": has_class & ~self.is_inside,
            "Too small to cover a pixel's centre, so each teaches the pixel at its middle": self.is_small,
            f"Different classes overlap in {self.n_disputed:,} pixels, which are left out": self.overlaps,
        }
        kind = "points" if self.shapes.are_points else "shapes"
        for problem, concerned in problems.items():
            if concerned.any():
                numbers = listed([str(owner + 1) for owner in np.unique(self.shapes.owners[concerned])])
                count = f"{concerned.sum():,} of the {len(concerned):,} {kind}"
                _warn(f"{problem}: {count} in {self.shapes.path} (number {numbers}).")


def _class_columns(path: Path, fields: Fields, asked: list[str]) -> list[str]:
    """One field; or that of the codes, and then that of the names."""
    columns = [class_field(path, fields, name, "answers") for name in asked]
    if len(columns) == 1 and (partner := partner_field(fields, columns[0])):
        columns.append(partner)
    elif len(columns) == 1 and (other := mismatched_partner(fields, columns[0])):
        _warn(
            f"In {path}, {other!r} does not go one to one with {columns[0]!r}, so it is not used. If it should, "
            f"answers_variable=[{other},{columns[0]}] says where they differ."
        )
    columns.sort(key=lambda name: not are_codes(fields[name]))
    if len(columns) == 2 and not are_codes(fields[columns[0]]):
        raise InputError(f"Neither of the fields {columns} in {path} holds whole numbers. Name only one.")
    return columns


def _classes(path: Path, columns: list[list[Any]]) -> tuple[Classes, NDArray[np.int64]]:
    """The classes, and each feature's place among them or -1. A class with a code alone is named after that."""
    rows = list(zip(texts_of(columns[0]), texts_of(columns[-1]), strict=True))
    spellings: dict[str, str] = {}
    codes: dict[str, int | None] = {}
    names = {}
    for row in dict.fromkeys(rows):
        code = whole_number(row[0])
        name = tidied(row[1])
        if code is not None and (name in NO_CLASS or len(columns) == 1):
            name = f"class {code}"
        if name not in NO_CLASS:
            names[row] = name = spellings.setdefault(name_key(name), name)
            clashes = [
                other for other in codes if code is not None and codes[other] == code and other != name
            ]
            if codes.setdefault(name, code) != code or clashes:
                raise InputError(
                    f"In {path}, codes and names do not go one to one: see {name!r} and the code {code}. "
                    "Correct that, or name only one column in answers_variable."
                )
            if len(codes) > MOST_CLASSES:
                break
    classes = ordered_classes(path, codes)
    labels = {row: classes.names.index(name) for row, name in names.items()}
    return classes, np.array([labels.get(row, -1) for row in rows], np.int64)


def _require_places(path: Path, features: Features, scenes: Sequence[AnyScene]) -> None:
    if features.in_pixels and len(scenes) > 1:
        raise InputError(
            f"{path} gives rows and columns, which differ from file to file. Give x and y, or polygons."
        )
    unplaced = [] if features.in_pixels else [scene.name for scene in scenes if map_grid(scene)[0] is None]
    if len(unplaced) == len(scenes):
        raise InputError(
            f"The scene has no georeferencing, so {path} cannot be placed. Give the answers as an image of the "
            "same size, or as a table with the headings row, column and class."
        )
    if unplaced:
        _warn(f"No answer can be placed on {listed(unplaced)}, for want of georeferencing.")


def _no_overlap(path: Path, features: Features, shapes: Shapes, scenes: Sequence[AnyScene]) -> InputError:
    if features.in_pixels:
        return InputError(f"No answer in {path} lies in the scene. Use the same file and crop.")
    corner = next(grid for scene in scenes if (grid := map_grid(scene)[0])).locate(0, 0)
    remedy = "Check its coordinate system, and any crop."
    if features.axes:
        remedy = "Give x and y in the scene's coordinate system, or degrees headed longitude and latitude."
    if _fit_if_swapped(features, shapes, scenes):
        remedy = (
            "They would lie in it with latitude and longitude (or y and x) swapped. Swap them in the file."
        )
    return InputError(
        f"No answer in {path} lies in the scene: the first is at {_point(shapes.bounds[0])}, and the scene's "
        f"corner at {_point(corner)}. {remedy}"
    )


def _fit_if_swapped(features: Features, shapes: Shapes, scenes: Sequence[AnyScene]) -> bool:
    """Whether the middle of some shape would then lie in a scene."""
    middles = (shapes.bounds[:, :2] + shapes.bounds[:, 2:]) / 2
    points = [{"type": "Point", "coordinates": [y, x]} for x, y in middles.tolist()]
    swapped = Shapes(shapes.path, replace(features, geometries=points))
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return any(any(swapped.cover(grid, size)) for grid, size in map(map_grid, scenes) if grid)


def _point(coordinates: Any) -> str:
    return f"({coordinates[0]:.9g}, {coordinates[1]:.9g})"


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)
