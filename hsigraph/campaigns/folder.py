"""A campaign's folder: one model and one legend on top, and a run folder for each file."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from hsigraph.errors import InputError
from hsigraph.records import CONTRADICTED, EDITS, MODEL, PLAN, REVIEW, CheckFile, read_json, write_whole

FORMAT_VERSION = 1
_OVERVIEW = ("areas.csv", "hectares.csv", "legend.csv", "report.html")
SHARED_FILES = (MODEL, EDITS, REVIEW, CONTRADICTED, *_OVERVIEW, *CheckFile)


@dataclass
class Member:
    """One file of a campaign. The fields are the keys in campaign.json, so none may be renamed."""

    name: str  # of its run folder
    file: str
    digest: str | None = None  # of its content
    cuts: list[int] = field(default_factory=list)  # the rows that bound its blocks; none if it is one job
    problem: str = ""  # why it has no map


@dataclass
class Campaign:
    """What campaign.json holds. The fields are its keys, so none may be renamed."""

    members: list[Member]
    fingerprint: str  # of the model's settings and the list of files
    command: str
    notes: list[str] = field(default_factory=list)  # the fit's warnings

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """None if the folder holds no campaign."""
        stored = read_json(folder / PLAN)
        if not stored:
            return None
        if stored.pop("format_version") > FORMAT_VERSION:
            raise InputError(f"{folder} is from a newer hsigraph. Upgrade it.")
        members = [Member(**member) for member in stored.pop("members")]
        return cls(members=members, **stored)

    def save(self, folder: Path) -> None:
        write_whole(folder / PLAN, json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=2))

    @property
    def sound(self) -> list[Member]:
        """The members that have no problem."""
        return [member for member in self.members if not member.problem]


def folder_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem. A stem that several files share gets the file's folder in front, and if need be a number."""
    stems = [(file.parent.name if "*" in file.name else file.stem).strip(". ") or "scene" for file in files]
    stem_counts = Counter(map(str.casefold, stems))
    taken = {PLAN, *SHARED_FILES}
    names = []
    for file, stem in zip(files, stems, strict=True):
        base = f"{file.parent.name}_{stem}" if stem_counts[stem.casefold()] > 1 else stem
        name = base
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}_{number}"
        taken.add(name.casefold())
        names.append(name)
    return names
