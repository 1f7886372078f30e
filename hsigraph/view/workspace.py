"""An open run or campaign: its files, and the history of its legend."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Self

import torch

from hsigraph.campaigns import Campaign
from hsigraph.io.files import FilePath
from hsigraph.models import DescribedScene, Sensor, on_device
from hsigraph.teaching import Learner
from hsigraph.view.current import CurrentMap
from hsigraph.view.editor import Editor
from hsigraph.view.files import TILE, ViewedFile
from hsigraph.view.journal import Journal
from hsigraph.view.legend import Legend
from hsigraph.view.opening import first_legend, open_runs, teachable_model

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
    editor: Editor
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
        legend = first_legend(files, model, learner, stored.codes if stored else ())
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
            editor=Editor(files, learner, campaign is not None),
            legends=[legend],
            read_patch=lru_cache(max(_CACHED_VALUES // (values_per_pixel * TILE**2), 4))(
                DescribedScene.patch
            ),
        )
        workspace._follow(journal, 0)
        if moved_input:
            journal.save(journal.edits, journal.done)
        return workspace

    def file(self, number: int) -> ViewedFile:
        return self.editor.file(number)

    @property
    def digest(self) -> str:
        """Of all that makes the map: the runs, their inputs' places, and the edits that hold."""
        journal = self.journal
        parts = [[file.run.record for file in self.files], journal.files, journal.edits[: journal.done]]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    @property
    def shortcuts(self) -> dict[int, int]:
        """By key, each class's number on the keyboard. It keeps the lowest that was free when it was named."""
        numbers: dict[int, int] = {}
        for legend in self.legends[: self.journal.done + 1]:
            numbers = _numbered(legend.names, numbers)
        return _numbered(self.current.legend.keys, numbers)

    def edit(self, action: str, details: dict[str, Any]) -> None:
        self.catch_up()
        done = self.journal.done
        if action == "set_count" and done and self.journal.edits[done - 1]["action"] == action:
            done -= 1  # a drag of the slider is one edit
        legend = self.editor.applied(self.legends[done], action, **details)
        if "sheet" in details:
            details = details | {"sheet": self.editor.stored_sheet(details["sheet"])}
        self.journal.save([*self.journal.edits[:done], {"action": action} | details], done + 1)
        self.legends[done + 1 :] = [legend]
        self._show_journal_state()

    def go_to(self, done: int) -> None:
        """Undo or redo, until this many edits hold."""
        self.journal.save(self.journal.edits, min(max(done, 0), len(self.journal.edits)))
        self._show_journal_state()

    def catch_up(self) -> None:
        """Take over the edits that another viewer of this run has saved."""
        if self.journal.is_behind():
            journal = Journal(self.folder)
            pairs = zip(journal.edits, self.journal.edits, strict=False)
            self._follow(journal, len(list(takewhile(lambda pair: pair[0] == pair[1], pairs))))

    def _follow(self, journal: Journal, n_known: int) -> None:
        """The legends after the journal's first ``n_known`` edits are there already."""
        legends = self.legends[: n_known + 1]
        try:
            for edit in journal.edits[n_known:]:
                legends.append(self.editor.applied(legends[-1], **edit))
        except (ValueError, TypeError, LookupError) as error:
            raise journal.damaged(error) from error
        self.journal = journal
        self.legends = legends
        self._show_journal_state()

    def _show_journal_state(self) -> None:
        legend = self.legends[self.journal.done]
        if self.learner:
            self.learner.knowledge = legend
        self.current = CurrentMap(legend, self.files, self.learner, self.read_patch)


def _numbered(keys: Collection[int], earlier: dict[int, int]) -> dict[int, int]:
    taken = {earlier[key] for key in keys if key in earlier}
    free = (number for number in count(1) if number not in taken)
    return {key: earlier.get(key) or next(free) for key in keys}
