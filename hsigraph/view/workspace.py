"""An open run or campaign: its files, and the history of its legend."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch

from hsigraph.campaigns import Campaign
from hsigraph.errors import InputError, check_choice
from hsigraph.io.files import FilePath
from hsigraph.models import KINDS, DescribedScene, Sensor, on_device
from hsigraph.teaching import Learner, Lesson, Marks
from hsigraph.view.current import CurrentMap
from hsigraph.view.files import ViewedFile
from hsigraph.view.journal import Journal
from hsigraph.view.legend import Legend
from hsigraph.view.opening import first_legend, open_runs, teachable_model

TILE = 256
_OVERVIEW_PIXELS = 300_000
_CACHED_VALUES = 2**27  # of what the model says of tiles


@dataclass(eq=False, kw_only=True)
class Workspace:
    """``legends[i]`` is the legend after the journal's first ``i`` edits."""

    folder: Path
    device: torch.device
    campaign: Campaign | None
    journal: Journal
    files: list[ViewedFile]
    sensor: Sensor | None
    learner: Learner | None
    legends: list[Legend]
    read_patch: Any
    current: CurrentMap = field(init=False)

    @classmethod
    def open(cls, folder: Path, moved_input: FilePath | None, device: torch.device) -> Self:
        journal = Journal(folder)
        campaign = Campaign.load(folder)
        runs = open_runs(folder, campaign, moved_input, journal.files)
        stored = teachable_model(folder)
        model = stored and on_device(stored.model, device)
        files = [ViewedFile.open(run, stored, device, max(_OVERVIEW_PIXELS // len(runs), 1)) for run in runs]
        values_per_pixel = 72 + (len(model.mixture.means) if model else 0)
        learner = Learner([file.described for file in files if file.described]) if stored else None
        legend = first_legend(files, model, learner)
        if learner and model:
            learner.resume(legend, model)
        workspace = cls(
            folder=folder,
            device=device,
            campaign=campaign,
            journal=journal,
            files=files,
            sensor=stored.sensor if stored else None,
            learner=learner,
            legends=[legend],
            read_patch=lru_cache(max(_CACHED_VALUES // (values_per_pixel * TILE**2), 4))(
                DescribedScene.patch
            ),
        )
        workspace._replay()
        if moved_input:
            journal.save(journal.edits, journal.done)
        return workspace

    def file(self, number: int) -> ViewedFile:
        if not isinstance(number, int | np.integer) or number not in range(len(self.files)):
            raise InputError(f"sheet must be from 0 to {len(self.files) - 1}, not {number!r}.")
        return self.files[number]

    def require_learner(self) -> Learner:
        if self.learner is None:
            raise InputError(
                "Only a run of method=auto, from version 0.2 on, can be taught. Run that on this file."
            )
        return self.learner

    def edit(self, action: str, details: dict[str, Any]) -> None:
        done = self.journal.done
        if action == "set_count" and done and self.journal.edits[done - 1]["action"] == action:
            done -= 1  # a drag of the slider is one edit
        legend = self._applied(self.legends[done], action, **details)
        if self.campaign and "sheet" in details:  # by name, since a mended file may join later
            details = details | {"sheet": self.files[details["sheet"]].run.folder.name}
        self.journal.save([*self.journal.edits[:done], {"action": action} | details], done + 1)
        self.legends[done + 1 :] = [legend]
        self._show_journal_state()

    def go_to(self, done: int) -> None:
        """Undo or redo, until this many edits hold."""
        self.journal.save(self.journal.edits, min(max(done, 0), len(self.journal.edits)))
        self._show_journal_state()

    def _replay(self) -> None:
        names = [file.run.folder.name for file in self.files]
        try:
            for edit in self.journal.edits:
                if self.campaign and "sheet" in edit:
                    edit = edit | {"sheet": names.index(edit["sheet"])}
                self.legends.append(self._applied(self.legends[-1], **edit))
        except (ValueError, TypeError) as error:
            raise self.journal.damaged(error) from error
        self._show_journal_state()

    def _show_journal_state(self) -> None:
        legend = self.legends[self.journal.done]
        if self.learner:
            self.learner.knowledge = legend
        self.current = CurrentMap(legend, self.files, self.learner, self.read_patch)

    def _marks(self, sheet: int, pixels: Any, answer: int) -> Marks:
        """Those of the pixels that hold data, as one answer."""
        learner = self.require_learner()
        found = learner.look_up(sheet, "paint", self.file(sheet).checked_pixels(pixels), answers=answer)
        if not found:
            raise InputError("There is no data there. Choose pixels within the image.")
        return found[0].marks

    def _applied(self, legend: Legend, action: str, **details: Any) -> Legend:
        def teach(
            pixels: Any, name: str, sheet: int, kind: str | None = None, keep_unnamed: bool = False
        ) -> Legend:
            key, name = legend.class_called(name)
            marks = self._marks(sheet, pixels, legend.next_answer)
            kind = legend.usual_kind(marks) if kind is None else check_choice("kind", kind, KINDS)
            return legend.taught(Lesson(key, replace(marks, kind=kind)), name, keep_unnamed=keep_unnamed)

        def skip(row: int, col: int, sheet: int) -> Legend:
            return replace(legend, skipped=(*legend.skipped, (sheet, *self.file(sheet).checked(row, col))))

        actions: dict[str, Any] = {
            "set_count": legend.with_count,
            "merge": legend.merged,
            "split": legend.split,
            "rename": legend.renamed,
            "recolor": legend.recolored,
            "teach": teach,
            "skip": skip,
        }
        return actions[check_choice("The action", action, actions)](**details)
