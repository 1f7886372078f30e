"""The files that an unmixing adds to its run folder."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.io.spectra import write_envi_library, write_spectra
from hsigraph.io.tables.text import as_text, write_table
from hsigraph.io.writing import write_named_bands
from hsigraph.records import ENDMEMBERS, FRACTIONS, FractionsRecord
from hsigraph.report import Outcome, Unmixing


def write_fraction_files(folder: Path, outcome: Outcome, mixture: Unmixing, totals: FractionsRecord) -> None:
    shutil.copyfile(mixture.path, folder / FRACTIONS)
    write_spectra(folder / ENDMEMBERS, outcome.spectra, outcome.scene, outcome.names)
    write_envi_library(folder / "endmembers.sli", outcome.spectra, outcome.scene, outcome.names)
    _write_areas(folder / "areas.csv", outcome, totals)
    path = folder / "fractions.tif"
    if lookup := outcome.lookup:
        on_map = lookup.to_map(mixture.thinned(1), np.nan)
        write_named_bands(path, [on_map], on_map.shape[:2], lookup.georeference, outcome.names)
    elif not outcome.scene.is_table:
        strips = (values for _, values in mixture.strips())
        write_named_bands(path, strips, outcome.labels.shape, outcome.scene.georeference, outcome.names)


def _write_areas(path: Path, outcome: Outcome, totals: FractionsRecord) -> None:
    pixels = np.array(totals["pixels"])
    columns: dict[str, Any] = {"pixels": pixels, "share": pixels / (pixels.sum() or 1)}
    if totals["areas"]:
        columns["hectares"] = np.array(totals["areas"]) / 1e4
    rows = [
        [code, as_text(name), *(f"{value:.8g}" for value in values)]
        for code, name, *values in zip(outcome.codes, outcome.names, *columns.values(), strict=True)
    ]
    write_table(path, [["value", "name", *columns], *rows])
