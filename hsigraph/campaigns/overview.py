"""A campaign's legend, areas and report, gathered from its members' run folders."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.campaigns.folder import Campaign
from hsigraph.io.library import Suggestion
from hsigraph.io.tables.text import as_text, write_table
from hsigraph.records import REVIEW, Record, read_json, read_record, write_whole
from hsigraph.report import css, render, spectra_chart
from hsigraph.runs import Run, class_areas, library_of

_MUCH_IS_NOVEL = 0.1  # of a file's pixels; in those that were fitted it is 0.02 on average


def write_overview(folder: Path, campaign: Campaign) -> dict[str, float]:
    """Write the tables and the report. Return the share of novel pixels of each file in which it is high."""
    records = {member.name: read_record(folder / member.name) for member in campaign.sound}
    first = Run.open(folder / campaign.sound[0].name)
    names = first.record["names"]
    pixels = {name: _pixels(record) for name, record in records.items()}
    sizes = np.sum(list(pixels.values()), axis=0).round(3)
    clusters = list(zip(names, first.colors, sizes, strict=True))

    pixel = first.source.window(slice(1), slice(1))  # for its bands
    mixture = first.mixture("cpu")
    means = (
        mixture.endmembers(pixel)
        if mixture
        else _pooled_spectra(folder, records, "spectra.csv", pixel.band_positions)
    )
    suggestions = None
    if library := library_of(first.settings, first.source, pixel):
        medians = means if mixture else _pooled_spectra(folder, records, "medians.csv", pixel.band_positions)
        suggestions = [library.suggest(median, skip_gaps=True) for median in medians]
    shares = {name: record["novel_share"] or 0 for name, record in records.items()}
    novel = {name: share for name, share in shares.items() if share > _MUCH_IS_NOVEL}

    areas = {name: _areas(folder / name, record) for name, record in records.items()}
    known_areas = {name: own for name, own in areas.items() if own}

    _write_areas(folder, names, pixels, known_areas)
    _write_legend(folder, clusters, first.codes, suggestions)
    page = render(
        "campaign.html",
        name=folder.resolve().name,
        campaign=campaign,
        records=records,
        pixels=pixels,
        is_unmixed=mixture is not None,
        clusters=clusters,
        codes=first.codes,
        taught=read_json(folder / REVIEW),
        areas=np.sum(list(known_areas.values()), axis=0).tolist() if all(areas.values()) else None,
        suggestions=suggestions,
        spectra=spectra_chart(pixel, means, first.colors),
        novel=dict(sorted(novel.items(), key=lambda item: -item[1])),
        map_of=lambda name: (folder / name / "map.png").read_bytes(),
    )
    write_whole(folder / "report.html", page)
    return novel


def _pixels(record: Record) -> Sequence[float]:
    """Of each class. For an unmixing, the sum of its fractions."""
    return (
        [round(own, 3) for own in totals["pixels"]]
        if (totals := record.get("fractions"))
        else record["sizes"]
    )


def _areas(folder: Path, record: Record) -> list[float] | None:
    """A record of version 0.2 has only the area of a pixel on the map, which may be far from that on the ground."""
    if totals := record.get("fractions"):
        return totals["areas"]
    if "areas" in record:
        return record["areas"]
    run = Run.open(folder)
    return class_areas(run.source, run.labels, len(record["names"]))


def _write_areas(
    folder: Path, names: list[str], pixels: dict[str, Sequence[float]], areas: dict[str, list[float]]
) -> None:
    heading = ["file", *map(as_text, names)]
    sizes = [[as_text(file), *own] for file, own in pixels.items()]
    hectares = [[as_text(file), *(f"{area / 1e4:.10g}" for area in own)] for file, own in areas.items()]
    write_table(folder / "areas.csv", [heading, *sizes])
    if hectares:
        write_table(folder / "hectares.csv", [heading, *hectares])


def _write_legend(
    folder: Path,
    clusters: list[tuple[str, Any, int]],
    codes: list[int],
    suggestions: list[list[Suggestion]] | None,
) -> None:
    heading = ["value", "name", "colour", "pixels"]
    rows = [
        [value, as_text(name), css(color), size]
        for value, (name, color, size) in zip(codes, clusters, strict=True)
    ]
    if suggestions:
        heading += ["suggestion", "angle"]
        for row, nearest in zip(rows, suggestions, strict=True):
            matches = nearest and nearest[0].matches
            row += [as_text(nearest[0].name), nearest[0].angle] if matches else ["no match", ""]
    write_table(folder / "legend.csv", [heading, *rows])


def _pooled_spectra(
    folder: Path, records: dict[str, Record], table_name: str, positions: NDArray[Any]
) -> NDArray[np.float64]:
    """Each class's spectrum at these band positions: the mean of the files' own, weighted by their pixels."""
    n_classes = len(next(iter(records.values()))["sizes"])
    sums = np.zeros((n_classes, len(positions)))
    weights = np.zeros((n_classes, 1))
    for name, record in records.items():
        path = folder / name / table_name
        table = np.genfromtxt(path, delimiter=",", skip_header=1, ndmin=2, encoding="utf-8-sig")
        own_positions, *spectra = table[table[:, 0].argsort()].T
        for label, spectrum in enumerate(spectra):
            if np.isfinite(spectrum).all():
                size = record["sizes"][label]
                sums[label] += size * np.interp(positions, own_positions, spectrum)
                weights[label] += size
    return sums / np.where(weights > 0, weights, np.nan)
