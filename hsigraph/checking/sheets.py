"""The two files in which a person answers: a table, and points for a GIS. Neither says what the map says."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from hsigraph.checking.sample import OWN_FOLDER, Point
from hsigraph.errors import InputError
from hsigraph.io.files import reading
from hsigraph.io.queries import CHECK_ID
from hsigraph.io.tables.encodings import decode
from hsigraph.io.tables.text import as_text, number, read_table, write_table
from hsigraph.io.vectors import is_vector, read_vectors
from hsigraph.records import CheckFile, write_whole


class Answer(NamedTuple):
    id: int
    text: str
    where: str
    path: Path | None = None


@dataclass
class Table:
    """A table as a person left it, with any columns that they added. ``rows`` are by line number."""

    path: Path
    headings: list[str]
    rows: dict[int, list[str]]
    titles: list[list[str]] = field(default_factory=list)  # the rows above the headings

    @classmethod
    def read(cls, path: Path, required: Sequence[str] = (CHECK_ID, "class")) -> Self:
        lines = read_table(path)
        is_headings = [set(required) <= set(_keys(cells)) for _, cells in lines]
        if not any(is_headings):
            raise InputError(f"{path} needs the headings {' and '.join(required)}. Put them back.")
        start = is_headings.index(True) + 1
        *titles, headings = (cells for _, cells in lines[:start])
        table = cls(path, headings, {}, titles)
        for line, cells in lines[start:]:
            if table.keys[-1] == "class" and any(cells[len(headings) : len(headings) + 1]):
                raise InputError(
                    f"{path}, line {line}: there are more cells than headings. Quote a name that holds a comma."
                )
            if cells != headings:
                table.rows[line] = cells + [""] * (len(headings) - len(cells))
        return table

    @property
    def keys(self) -> list[str]:
        return _keys(self.headings)

    def entries(self) -> dict[str, dict[str, Any]]:
        """Each row's cells by heading, under where it stands."""
        keys = self.keys
        return {
            f"{self.path}, line {line}": dict(zip(keys, cells, strict=False))
            for line, cells in self.rows.items()
        }

    def append(self, entry: dict[str, Any]) -> None:
        line = next(reversed(self.rows), 0) + 1
        self.rows[line] = [_cell(entry.get(key)) for key in self.keys]

    def put(self, answers: dict[int, str]) -> None:
        id_column = self.keys.index(CHECK_ID)
        class_column = self.keys.index("class")
        for cells in self.rows.values():
            if (id_ := number(cells[id_column])) in answers:
                cells[class_column] = as_text(answers[int(id_)])

    def save(self) -> None:
        partial = self.path.with_name(f".{self.path.name}.partial")
        write_table(partial, [*self.titles, self.headings, *self.rows.values()])
        partial.replace(self.path)


@dataclass
class PointLayer:
    """A GeoJSON file of points, as a GIS left it."""

    path: Path
    document: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        with reading(path):
            layer = cls(path, json.loads(decode(path.read_bytes(), path)))
            layer.entries()  # here, so that JSON of another shape gets the message
        return layer

    def entries(self) -> dict[str, dict[str, Any]]:
        return _by_feature(self.path, [feature["properties"] for feature in self.document["features"]])

    def append(self, entry: dict[str, Any]) -> None:
        if entry["longitude"] is not None:
            position = [entry["longitude"], entry["latitude"]]
        elif entry["x"] is not None:
            position = [entry["x"], entry["y"]]
        else:  # a GIS shows an image with no georeferencing with its rows going down from the origin
            position = [entry["column"] + 0.5, -entry["row"] - 0.5]
        properties = {
            key: entry[key] for key in (CHECK_ID, "file", "row", "column", "class") if entry[key] is not None
        }
        geometry = {"type": "Point", "coordinates": position}
        self.document["features"].append({"type": "Feature", "properties": properties, "geometry": geometry})

    def clear(self, id_: int) -> None:
        for feature in self.document["features"]:
            properties = feature["properties"]
            keys = {key.lower(): key for key in properties}
            if CHECK_ID in keys and number(_cell(properties[keys[CHECK_ID]])) == id_:
                properties[keys.get("class", "class")] = ""

    def save(self) -> None:
        write_whole(self.path, json.dumps(self.document, indent=1))


def open_table(folder: Path, points: list[Point]) -> Table:
    """An empty one if there is none."""
    if (path := folder / CheckFile.TABLE).exists():
        return Table.read(path)
    entries = list(map(_entry, points))
    return Table(path, [key for key in entries[0] if any(entry[key] is not None for entry in entries)], {})


def open_layer(folder: Path) -> PointLayer:
    """An empty one if there is none."""
    path = folder / CheckFile.POINTS
    return (
        PointLayer.read(path)
        if path.exists()
        else PointLayer(path, {"type": "FeatureCollection", "features": []})
    )


def add_missing(sheet: Table | PointLayer, points: list[Point]) -> bool:
    """Give the sheet an unanswered entry for each point that it lacks. Return whether there was any."""
    listed = {number(_cell(entry.get(CHECK_ID))) for entry in sheet.entries().values()}
    missing = [point for point in points if point.id not in listed]
    for point in missing:
        sheet.append(_entry(point))
    return bool(missing)


def read_answers(path: Path, points: list[Point]) -> list[Answer]:
    """From a table or a vector file. Each entry must be of one of these points."""
    points_by_id: dict[float | None, Point] = {point.id: point for point in points}
    answers = []
    for where, entry in _entries(path).items():
        text = _cell(entry.get("class"))
        point = points_by_id.get(number(_cell(entry.get(CHECK_ID))))
        if point is None and not text:
            continue
        if point is None or _is_elsewhere(entry, point):
            raise InputError(
                f"{where}: that is not a point of this sample. Leave {CHECK_ID}, row and column as they were drawn. "
                "If the file is of another sample, move it away."
            )
        if text:
            answers.append(Answer(point.id, " ".join(text.removeprefix("'").split()), where, path))
    return answers


def _entries(path: Path) -> dict[str, dict[str, Any]]:
    if not is_vector(path):
        return Table.read(path).entries()
    with reading(path):
        fields = read_vectors(path, "", CHECK_ID).fields
    if CHECK_ID not in map(str.lower, fields):
        raise InputError(f"{path} needs the fields {CHECK_ID} and class. Put them back.")
    rows = zip(*fields.values(), strict=True)
    return _by_feature(path, [dict(zip(fields, values, strict=True)) for values in rows])


def _keys(headings: list[str]) -> list[str]:
    return [{"col": "column"}.get(key, key) for key in map(str.lower, headings)]


def _by_feature(path: Path, features: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {
        f"{path}, feature {count}": {key.lower(): value for key, value in properties.items()}
        for count, properties in enumerate(features, 1)
    }


def _is_elsewhere(entry: dict[str, Any], point: Point) -> bool:
    drawn = {"row": point.file_row, "column": point.file_col}
    return any(number(_cell(entry[key])) != drawn[key] for key in drawn if key in entry)


def _entry(point: Point) -> dict[str, Any]:
    return {
        CHECK_ID: point.id,
        "file": None if point.file == OWN_FOLDER else point.file,
        "row": point.file_row,
        "column": point.file_col,
        "x": point.x,
        "y": point.y,
        "longitude": point.longitude,
        "latitude": point.latitude,
        "class": "",
    }


def _cell(value: Any) -> str:
    if value is None or value != value:  # a GIS's NULL is NaN in a field of numbers
        return ""
    return as_text(value.strip()) if isinstance(value, str) else f"{value:.12g}"
