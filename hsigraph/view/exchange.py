"""Answers to and from vector files."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice
from hsigraph.io import LabelledPixels, SceneFile, read_answers
from hsigraph.io.answers import read_shared_answers
from hsigraph.io.answers.features import from_features
from hsigraph.io.codes import complete_codes
from hsigraph.io.files import FilePath, existing, reading
from hsigraph.io.vectors import Features, is_vector, read_vectors
from hsigraph.models import KINDS, bounds_of
from hsigraph.rasters.georeference import Georeference
from hsigraph.teaching import Lesson
from hsigraph.view.editor import Editor
from hsigraph.view.legend import Legend
from hsigraph.view.regions import MOST_PIXELS, Integers, as_runs
from hsigraph.view.workspace import Workspace

ANSWERS = "answers.geojson"

_FIELDS = {"answer", "class", "code", "kind"}
_MOST_FEATURES = 20_000  # with more answers than this, those of one class and kind are joined
_AS_A_GIS_SHOWS_IT = Georeference((1, 0, 0, 0, -1, 0))  # an image with no georeferencing

ByFile = list[LabelledPixels | None]


def imported(editor: Editor, path: FilePath, variable: str | None, kind: str) -> dict[str, Any]:
    """A file's answers as the details of an edit, which therefore needs the file no more.

    Each of the ``parts`` has the ``runs`` of one sheet and kind, with each run's class and its answer's number.
    """
    editor.require_learner()
    codes: dict[str, int | None] = {}
    parts = []
    n_answers = 0
    for own_kind, by_file in _by_kind(editor, existing(path), variable, check_choice("kind", kind, KINDS)):
        if sum(len(found) for found in by_file if found) > MOST_PIXELS:
            raise InputError(
                f"The viewer imports {MOST_PIXELS:,} pixels at most. Give more as method.answers=FILE."
            )
        numbers_by_file = _answer_numbers(by_file)
        for sheet, (found, numbers) in enumerate(zip(by_file, numbers_by_file, strict=True)):
            if found:
                codes |= {str(name): found.codes.get(name) for name in found.classes}
                classes = np.array([list(codes).index(str(name)) for name in found.classes])[found.labels]
                runs = _runs(editor.files[sheet].source, found.positions, classes, n_answers + numbers)
                parts.append({"sheet": editor.stored_sheet(sheet), "kind": own_kind} | runs)
        n_answers += 1 + max(int(numbers.max(initial=-1)) for numbers in numbers_by_file)
    return {"classes": [{"name": name, "code": code} for name, code in codes.items()], "parts": parts}


def import_notes(before: Legend, after: Legend, classes: list[dict[str, Any]]) -> list[str]:
    """On the classes that an import of these ``classes`` removed, and on their codes that it could not use."""
    notes = [
        f"{name} is gone, since the file replaced all its answers."
        for key, name in before.names.items()
        if key not in after.names
    ]
    holders = {code: after.name(key) for key, code in after.codes.items()}
    for one in classes:
        key, name = after.class_called(one["name"])
        code = one["code"]
        if key not in after.names or code in (None, after.codes.get(key)):
            continue
        if key in after.codes:
            notes.append(f"{name} keeps the code {after.codes[key]}, though the file has {code}.")
        else:
            notes.append(f"{name} cannot take the code {code}, since {holders[code]} has it.")
    return notes


def _by_kind(editor: Editor, path: Path, variable: str | None, kind: str) -> Iterator[tuple[str, ByFile]]:
    sources = [file.source for file in editor.files]
    if features := _exported_features(path):
        if len(sources) == 1 and not (sources[0].lookup or sources[0].georeference):
            sources = [
                replace(sources[0], raster=replace(sources[0].raster, georeference=_AS_A_GIS_SHOWS_IT))
            ]
            features = replace(features, crs=None)
        for own_kind in dict.fromkeys(features.fields["kind"]):
            yield (
                own_kind,
                list(from_features(path, _of_kind(features, own_kind), sources, ["code", "class"])[0]),
            )
    elif len(sources) == 1:
        yield kind, [LabelledPixels.of(read_answers(path, sources[0], variable=variable))]
    else:
        yield kind, read_shared_answers(path, sources, variable)


def _exported_features(path: Path) -> Features | None:
    """None unless the file is one that the viewer exported."""
    if not (path.suffix.lower().endswith("json") and is_vector(path)):
        return None
    with reading(path):
        features = read_vectors(path, "", "")
    is_exported = set(features.fields) >= _FIELDS and all(kind in KINDS for kind in features.fields["kind"])
    return features if is_exported else None


def _of_kind(features: Features, kind: str) -> Features:
    chosen = [place for place, own in enumerate(features.fields["kind"]) if own == kind]
    fields = {name: [values[place] for place in chosen] for name, values in features.fields.items()}
    return replace(features, geometries=[features.geometries[place] for place in chosen], fields=fields)


def _answer_numbers(by_file: ByFile) -> list[Integers]:
    """From 0. A polygon is one answer even if it lies in several files, and any other pixel is one of its own."""
    sizes = [len(found or ()) for found in by_file]
    groups = [found.groups for found in by_file if found and found.groups is not None]
    numbers = np.unique(np.concatenate(groups), return_inverse=True)[1] if groups else np.arange(sum(sizes))
    return np.split(numbers, np.cumsum(sizes)[:-1])


def _runs(source: SceneFile, pixels: Integers, classes: Integers, answers: Integers) -> dict[str, list[int]]:
    numbers = pixels @ np.array([source.shape[1], 1])
    order = numbers.argsort()
    runs, own_answers = as_runs(numbers[order], answers[order])
    class_of_answer = np.zeros(answers.max() + 1, np.int64)
    class_of_answer[answers] = classes
    return {"runs": runs, "classes": class_of_answer[own_answers].tolist(), "answers": own_answers.tolist()}


def answers_as_geojson(workspace: Workspace) -> dict[str, Any] | None:
    """The outline of each answer's pixels, in degrees if the files are on the Earth. None if there is none."""
    current = workspace.current
    codes = complete_codes(current.codes, len(current.names))
    are_joined = len(current.answers) > _MOST_FEATURES
    features = []
    for sheet, file in enumerate(current.files):
        lessons = [lesson for lesson in current.legend.lessons if lesson.marks.scene == sheet]
        if not lessons or file.sample.is_table:
            continue
        for number, geometry in _outlines(file.source, lessons, are_joined):
            answer = current.answers.row(number)
            code = codes[current.names.index(answer["name"])]
            properties = {"answer": number + 1, "class": answer["name"], "code": code, "kind": answer["kind"]}
            properties |= {"file": file.run.folder.name} if workspace.campaign else {}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features} if features else None


def _outlines(source: SceneFile, lessons: list[Lesson], are_joined: bool) -> Iterator[tuple[int, Any]]:
    from rasterio import Affine
    from rasterio.features import shapes
    from rasterio.warp import transform_geom

    numbers, grid = _answer_image(source, lessons, are_joined)
    polygons = defaultdict(list)
    for polygon, number in shapes(numbers, numbers >= 0, transform=Affine(*grid.transform)):
        polygons[int(number)].append(polygon["coordinates"])
    geometries = [{"type": "MultiPolygon", "coordinates": polygons[number]} for number in sorted(polygons)]
    if grid.nominal_size():
        geometries = transform_geom(grid.crs, "EPSG:4326", geometries)
    return zip(sorted(polygons), geometries, strict=True)


def _answer_image(
    source: SceneFile, lessons: list[Lesson], are_joined: bool
) -> tuple[NDArray[np.int32], Georeference]:
    """The answers' numbers in a window that holds them all, with -1 elsewhere; and where that window lies."""
    pixels = np.concatenate([marks.pixels for _, marks in lessons])
    rows, cols = bounds_of(pixels)
    image = np.full((len(rows), len(cols)), -1, np.int32)
    for _, marks in lessons:
        image[*(marks.pixels - (rows.start, cols.start)).T] = (
            marks.answers[0] if are_joined else marks.answers
        )
    if source.lookup:
        return source.lookup.moved(rows.start, cols.start).to_map(image, -1), source.lookup.georeference
    grid = source.georeference or _AS_A_GIS_SHOWS_IT.moved(*source.origin)
    return image, grid.moved(rows.start, cols.start)
