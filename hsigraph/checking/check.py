"""The check of one run or campaign. All its state is in the folder, so that several programs may share it."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from filelock import FileLock

from hsigraph.checking.classes import CANNOT_TELL, OTHER, declared_name, true_classes
from hsigraph.checking.drawing import draw_sample
from hsigraph.checking.result import CheckResult
from hsigraph.checking.sample import Point, Sample, digests_of, mapped_files, mapped_labels
from hsigraph.checking.sheets import Answer, add_missing, open_layer, open_table, read_answers
from hsigraph.checking.writing import remove_result, write_result
from hsigraph.errors import InputError, check_integer
from hsigraph.io.codes import complete_codes
from hsigraph.io.files import FilePath, existing
from hsigraph.records import CheckFile, Record, read_record
from hsigraph.runs import set_aside

DEFAULT_SIZE = 200


@dataclass(frozen=True, eq=False)
class Check:
    """A sample of the map that is stored in ``folder``, and the answers to it. They never teach."""

    folder: Path
    sample: Sample

    @classmethod
    def open(
        cls, folder: Path, *, n: int | None = None, seed: int | None = None, file: FilePath | None = None
    ) -> Self:
        """The folder's check. Its sample is drawn if there is none, and grows if it has fewer than ``n`` points.

        Only drawing needs the run's input. ``file`` is where that is, if it has moved.
        """
        n = n if n is None else check_integer("n", n)
        digests = digests_of(folder)
        with _lock(folder):
            earlier = Sample.load(folder)
            if earlier is None:
                sample = draw_sample(folder, n or DEFAULT_SIZE, check_integer("seed", seed or 0, 0), file, [])
            else:
                _require_the_same(folder, earlier, digests, seed)
                sample = earlier
                if n and n > len(earlier.points):
                    sample = draw_sample(folder, n, earlier.seed, file, earlier.points)
            check = cls(folder, sample)
            check._write_sheets(has_new_points=sample != earlier)
            if sample != earlier:
                sample.save(folder)
        return check

    @staticmethod
    def exists(folder: Path) -> bool:
        return (folder / CheckFile.SAMPLE).exists()

    @staticmethod
    def set_aside(folder: Path) -> None:
        """Move the check and its answers to ``previous-N``, to make way for another."""
        mapped_files(folder)
        with _lock(folder):
            set_aside(folder, CheckFile.SAMPLE, list(CheckFile))
            remove_result(folder)

    @property
    def points(self) -> list[Point]:
        return self.sample.points

    @property
    def names(self) -> list[str]:
        """The map's classes, by label."""
        return self._record["names"]

    @property
    def sheets(self) -> list[Path]:
        """The files to answer in: the table, and unless the run is of a table, the points for a GIS."""
        names = [CheckFile.TABLE] if self.sample.unit == "spectra" else [CheckFile.TABLE, CheckFile.POINTS]
        return [self.folder / name for name in names]

    def answers(self) -> dict[int, str]:
        """For the id of each answered point, the answer as it was written."""
        return {answer.id: answer.text for answer in reversed(self._written())}

    def next_point(self) -> Point | None:
        """The first without an answer. Those before it are a random sample too, so a person may stop at any."""
        answered = self.answers()
        return next((point for point in self.points if point.id not in answered), None)

    def answer(self, id_: int, text: str) -> None:
        """Replace one point's answer: a name, a code, ``CANNOT_TELL``, ``OTHER`` and a name, or "" for none."""
        if id_ not in range(1, len(self.points) + 1):
            raise InputError(f"There is no point {id_!r}. They count from 1 to {len(self.points)}.")
        text = " ".join(text.split())
        with _lock(self.folder):
            written = self._written()
            if text:
                self._require_a_meaning(Answer(id_, text, f"Point {id_}"), written)
            holders = {one.path for one in written if one.id == id_}
            if others := holders - set(self.sheets):
                raise InputError(f"Point {id_} is answered in {others.pop()}. Change it there.")
            if self.folder / CheckFile.POINTS in holders:
                layer = open_layer(self.folder)
                layer.clear(id_)
                layer.save()
            self._put({id_: text})

    def take_answers(self, path: FilePath) -> None:
        """Copy those of a sheet that was saved elsewhere. None may contradict an earlier one."""
        with _lock(self.folder):
            answers = read_answers(existing(path), self.points)
            self._true_classes(self._written() + answers)
            self._put({answer.id: answer.text for answer in answers})

    def copy_to(self, folder: Path) -> None:
        """Go on in a folder that has no check, if its map is this one with other names, colours or codes."""
        if self.exists(folder) or digests_of(folder) != self.sample.digests:
            return
        copy = type(self)(folder, self.sample)
        if len(copy.names) != len(self.names):
            return
        found, names = self._true_classes(self._written())
        texts = [*copy.names, *map(copy._as_an_answer, names[len(self.names) :])]
        self.sample.save(folder)
        copy._write_sheets(has_new_points=True)
        copy._put({id_: CANNOT_TELL if label is None else texts[label] for id_, label in found.items()})
        copy.write_result()

    def result(self) -> CheckResult | None:
        """None until some point has a class."""
        found, names = self._true_classes(self._written())
        told = [point for point in self.points if found.get(point.id) is not None]
        if not told:
            return None
        counts = np.zeros((len(self.sample.areas), len(names)), np.int64)
        for point, label in zip(told, mapped_labels(self.folder, told), strict=True):
            counts[label, found[point.id]] += 1
        return CheckResult(
            sample=self.sample, names=names, counts=counts, n_cannot_tell=len(found) - len(told)
        )

    def write_result(self) -> CheckResult | None:
        """Bring the two tables and the run's report up to date with the answers."""
        with _lock(self.folder):
            if result := self.result():
                write_result(self.folder, result)
            else:
                remove_result(self.folder)
        return result

    @property
    def _record(self) -> Record:
        return read_record(self.folder / next(iter(self.sample.digests)))

    def _true_classes(self, answers: list[Answer]) -> tuple[dict[int, int | None], list[str]]:
        record = self._record
        codes = complete_codes(record.get("codes", []), len(record["names"]))
        return true_classes(answers, record["names"], codes)

    def _as_an_answer(self, name: str) -> str:
        """For a class that an earlier map lacked, and that this one may have."""
        declaration = Answer(0, f"{OTHER} {name}", str(self.folder))
        found, names = self._true_classes([declaration])
        label = found[declaration.id]
        return declaration.text if label is None or len(names) > len(self.names) else names[label]

    def _require_a_meaning(self, answer: Answer, written: list[Answer]) -> None:
        """Of the other answers only those that declare a class matter, so that one slip does not stop all work."""
        declarations = {one.id: one for one in written if declared_name(one.text)}
        self._true_classes(list((declarations | {answer.id: answer}).values()))

    def _written(self) -> list[Answer]:
        paths = [*self.sheets, self.folder / CheckFile.WORKBOOK, self.folder / CheckFile.GEOPACKAGE]
        return [answer for path in paths if path.exists() for answer in read_answers(path, self.points)]

    def _put(self, answers: dict[int, str]) -> None:
        table = open_table(self.folder, self.points)
        add_missing(table, self.points)
        table.put(answers)
        table.save()

    def _write_sheets(self, *, has_new_points: bool) -> None:
        """A sheet that exists is touched only to add points."""
        if has_new_points:
            self._written()  # refuses the sheets of another sample
        for path in self.sheets:
            if has_new_points or not path.exists():
                is_table = path.name == CheckFile.TABLE
                sheet = open_table(self.folder, self.points) if is_table else open_layer(self.folder)
                if add_missing(sheet, self.points):
                    sheet.save()


def _lock(folder: Path) -> FileLock:
    return FileLock(folder / ".check.lock")


def _require_the_same(folder: Path, sample: Sample, digests: dict[str, str], seed: int | None) -> None:
    remedy = (
        "To draw another, and move this one with its answers to previous-N, run: "
        f"hsigraph check {shlex.quote(str(folder))} restart=true"
    )
    if digests != sample.digests:
        raise InputError(
            f"The map in {folder} has changed since its sample was drawn, and a sample measures only its own map. "
            f"To finish that check, move the files check.* to the earlier map's folder. {remedy}"
        )
    if seed not in (None, sample.seed):
        raise InputError(f"The sample in {folder} was drawn with seed={sample.seed}. {remedy} seed={seed}")
