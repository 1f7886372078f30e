"""A campaign's folder: one model and one legend on top, and a run folder for each file."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.tables.text import as_text, write_table
from hsigraph.report.colors import css
from hsigraph.report.html import render
from hsigraph.report.plots import spectra_chart
from hsigraph.runs.inputs import library_of
from hsigraph.runs.opening import Run
from hsigraph.runs.records import EDITS, PLAN, RECORD, read_json, write_whole

FORMAT_VERSION = 1
RESULTS = ("areas.csv", "hectares.csv", "legend.csv", "report.html")
_MUCH_IS_NOVEL = 0.1  # of a file's pixels; in those that were fitted it is 0.02 on average


@dataclass
class Member:
    """A file, the name of its run folder, the rows at which its blocks start and end, and why it has no map."""

    name: str
    file: str
    digest: str | None = None
    cuts: list[int] = field(default_factory=list)
    problem: str = ""


@dataclass
class Campaign:
    """``fingerprint`` is of the settings and the list of files; a member's ``digest`` is of its content."""

    members: list[Member]
    fingerprint: str
    command: str
    notes: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        if not (plan := read_json(folder / PLAN)):
            return None
        if plan.pop("format_version") > FORMAT_VERSION:
            raise InputError(f"{folder} is from a newer hsigraph. Upgrade it.")
        return cls(members=[Member(**member) for member in plan.pop("members")], **plan)

    def save(self, folder: Path) -> None:
        write_whole(folder / PLAN, json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=2))

    @property
    def sound(self) -> list[Member]:
        return [member for member in self.members if not member.problem]


def folder_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem; where that is shared, after its folder's name, and if need be with a number."""
    stems = [(file.parent.name if "*" in file.name else file.stem).strip(". ") or "scene" for file in files]
    shared = Counter(map(str.casefold, stems))
    taken = {PLAN, *RESULTS, "model.npz", EDITS}

    def candidates(file: Path, stem: str) -> Iterator[str]:
        base = f"{file.parent.name}_{stem}" if shared[stem.casefold()] > 1 else stem
        yield base
        yield from (f"{base}_{number}" for number in count(2))

    names = []
    for file, stem in zip(files, stems, strict=True):
        names.append(next(name for name in candidates(file, stem) if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def write_overview(folder: Path, campaign: Campaign) -> dict[str, float]:
    """The legend, the areas and the report, from the members' folders. Returns the files that are much novel."""
    records = {member.name: read_json(folder / member.name / RECORD) for member in campaign.sound}
    first = Run.open(folder / next(iter(records)))
    names = first.record["names"]
    colors = first.colors
    sizes = np.array([record["sizes"] for record in records.values()])
    heading = ["file", *map(as_text, names)]
    write_table(
        folder / "areas.csv", [heading, *([as_text(n), *row] for n, row in zip(records, sizes, strict=True))]
    )
    hectares = [
        [as_text(name), *(f"{size * record['pixel_area'] / 1e4:.10g}" for size in record["sizes"])]
        for name, record in records.items()
        if record["pixel_area"]
    ]
    if hectares:
        write_table(folder / "hectares.csv", [heading, *hectares])

    scene = first.source.window(slice(1), slice(1))
    pooled = partial(_pooled_spectra, [folder / name for name in records], sizes, scene.band_positions)
    library = library_of(first.settings, first.source, scene)
    suggestions = list(map(library.suggest, pooled("medians.csv"))) if library else None
    legend: list[list[Any]] = [["value", "name", "colour", "pixels"]]
    legend += ([i + 1, as_text(name), css(colors[i]), sizes[:, i].sum()] for i, name in enumerate(names))
    if suggestions:
        legend[0] += ["suggestion", "angle"]
        for row, found in zip(legend[1:], suggestions, strict=True):
            row += (
                [as_text(found[0].name), found[0].angle] if found and found[0].matches else ["no match", ""]
            )
    write_table(folder / "legend.csv", legend)

    novel = {
        name: record["novel_share"]
        for name, record in records.items()
        if (record["novel_share"] or 0) > _MUCH_IS_NOVEL
    }
    page = render(
        "campaign.html",
        name=folder.resolve().name,
        campaign=campaign,
        records=records,
        clusters=list(zip(names, colors, sizes.sum(0), strict=True)),
        suggestions=suggestions,
        spectra=spectra_chart(scene, pooled("spectra.csv"), colors),
        novel=dict(sorted(novel.items(), key=lambda item: -item[1])),
        map_of=lambda name: (folder / name / "map.png").read_bytes(),
    )
    write_whole(folder / "report.html", page)
    return novel


def _pooled_spectra(
    folders: list[Path], sizes: NDArray[Any], x: NDArray[Any], file: str
) -> NDArray[np.float64]:
    """Each class's mean over the files, at the first file's bands."""
    sums = np.zeros((sizes.shape[1], len(x)))
    weights = np.zeros((sizes.shape[1], 1))
    for folder, counts in zip(folders, sizes, strict=True):
        table = np.genfromtxt(folder / file, delimiter=",", skip_header=1, ndmin=2, encoding="utf-8-sig")
        own, *spectra = table[table[:, 0].argsort()].T
        for label, spectrum in enumerate(spectra):
            if np.isfinite(spectrum).all():
                sums[label] += counts[label] * np.interp(x, own, spectrum)
                weights[label] += counts[label]
    return sums / np.where(weights > 0, weights, np.nan)
