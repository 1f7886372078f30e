"""What each edit of ``edits.json`` does to a legend. The edits that mark pixels look them up in the files."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsigraph.errors import InputError, check_choice
from hsigraph.models import KINDS
from hsigraph.teaching import Learner, Lesson, Marks
from hsigraph.view.answers import marks_of_answer
from hsigraph.view.files import ViewedFile
from hsigraph.view.legend import Legend
from hsigraph.view.regions import Integers, marked_pixels

Sheet = int | str


@dataclass(frozen=True, eq=False)
class Editor:
    files: list[ViewedFile]
    learner: Learner | None
    is_campaign: bool

    def applied(self, legend: Legend, /, action: str, old_palette: bool = False, **details: Any) -> Legend:
        actions: dict[str, Any] = {
            "set_count": Legend.with_count,
            "merge": Legend.merged,
            "split": Legend.split,
            "rename": Legend.renamed,
            "recolor": Legend.recolored,
            "recode": Legend.recoded,
            "teach": self._teach,
            "erase": self._erase,
            "change_answer": self._change_answer,
            "delete_answer": self._delete_answer,
            "import": self._import,
            "skip": self._skip,
        }
        apply = actions[check_choice("The action", action, actions)]
        return apply(replace(legend, uses_old_palette=old_palette), **details)

    def file(self, number: Sheet) -> ViewedFile:
        if not isinstance(number, int | np.integer) or number not in range(len(self.files)):
            raise InputError(f"sheet must be from 0 to {len(self.files) - 1}, not {number!r}.")
        return self.files[number]

    def stored_sheet(self, sheet: Sheet) -> Sheet:
        """A campaign's files are stored by name, since a mended one may join later."""
        return self.file(self._number(sheet)).run.folder.name if self.is_campaign else sheet

    def require_learner(self) -> Learner:
        if self.learner is None:
            raise InputError(
                "Only a run of method=auto, from version 0.2 on, can be taught. Run that on this file."
            )
        return self.learner

    def _teach(
        self,
        legend: Legend,
        name: str,
        sheet: Sheet,
        kind: str | None = None,
        keep_unnamed: bool = False,
        **region: Any,
    ) -> Legend:
        key, name = legend.class_called(name)
        marks = self._marks(sheet, self._pixels(sheet, **region), legend.next_answer)
        kind = legend.usual_kind(marks) if kind is None else check_choice("kind", kind, KINDS)
        return legend.taught(Lesson(key, replace(marks, kind=kind)), name, keep_unnamed=keep_unnamed)

    def _erase(self, legend: Legend, sheet: Sheet, **region: Any) -> Legend:
        marks = Marks.without_examples(self._number(sheet), self._pixels(sheet, **region))
        if legend.without([marks]).lessons == legend.lessons:
            raise InputError("There is no answer there to erase.")
        return legend.erased([marks])

    def _change_answer(
        self, legend: Legend, answer: int, name: str | None = None, kind: str | None = None
    ) -> Legend:
        parts = marks_of_answer(legend, answer)
        key, name = legend.class_called(legend.name(parts[0].key) if name is None else name)
        for _, old in parts:
            marks = self._marks(old.scene, old.pixels, answer)
            marks = replace(marks, kind=check_choice("kind", kind or old.kind, KINDS))
            legend = legend.taught(Lesson(key, marks), name)
        return legend.tidied()

    def _delete_answer(self, legend: Legend, answer: int) -> Legend:
        return legend.erased([marks for _, marks in marks_of_answer(legend, answer)])

    def _import(self, legend: Legend, classes: list[dict[str, Any]], parts: list[dict[str, Any]]) -> Legend:
        """``exchange.py`` says what these hold."""
        known = set(legend.colors)
        keys = []
        for one in classes:
            legend, key = legend.with_class(one["name"])
            keys.append(key)
        first_answer = legend.next_answer
        for kind in KINDS:
            own = [part for part in parts if part["kind"] == kind]
            lessons = [one for part in own for one in self._lessons(np.array(keys), first_answer, **part)]
            legend = legend.with_lessons(lessons, {})
        if legend.next_answer == first_answer:
            raise InputError("No answer lies on a valid pixel. Check the file's coordinate system.")
        legend = legend.tidied()  # first, since a class that is gone frees its code
        for key, one in zip(keys, classes, strict=True):
            legend = legend.offered_code(key, one["code"])
        return legend.colored_afresh(set(keys) - known)

    def _lessons(
        self,
        keys: Integers,
        first_answer: int,
        *,
        sheet: Sheet,
        kind: str,
        runs: list[int],
        classes: list[int],
        answers: list[int],
    ) -> list[Lesson]:
        """There is one for each class. But each correction spreads by itself, so it is a lesson of its own."""
        pixels = self._pixels(sheet, runs=runs)
        own_keys = keys[classes].repeat(runs[1::2])
        numbers = first_answer + np.repeat(answers, runs[1::2])
        groups = numbers if kind == "correction" else own_keys
        distinct, firsts = np.unique(groups, return_index=True)
        key_of_group = dict(zip(distinct.tolist(), own_keys[firsts].tolist(), strict=True))
        found = self.require_learner().look_up(self._number(sheet), kind, pixels, groups, numbers)
        return [Lesson(key_of_group[group], marks) for group, marks in found]

    def _skip(self, legend: Legend, row: int, col: int, sheet: Sheet) -> Legend:
        number = self._number(sheet)
        return replace(legend, skipped=(*legend.skipped, (number, *self.file(number).checked(row, col))))

    def _number(self, sheet: Sheet) -> int:
        if isinstance(sheet, str) and self.is_campaign:
            return [file.run.folder.name for file in self.files].index(sheet)
        return self.files.index(self.file(sheet))

    def _pixels(self, sheet: Sheet, /, **region: Any) -> Integers:
        self.require_learner()
        return marked_pixels(self.files[self._number(sheet)].source.shape, **region)

    def _marks(self, sheet: Sheet, pixels: Integers, answer: int) -> Marks:
        """Those of the pixels that hold data, as one answer."""
        found = self.require_learner().look_up(self._number(sheet), "paint", pixels, answers=answer)
        if not found:
            raise InputError("There is no data there. Choose pixels within the image.")
        return found[0].marks
