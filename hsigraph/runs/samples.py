"""The result of a run on a table, with a row for each sample."""

import math
from pathlib import Path

import numpy as np

from hsigraph.io.tables.text import as_text, number, write_table
from hsigraph.report import Outcome


def write_samples(path: Path, outcome: Outcome) -> None:
    """A sample with no id of its own has its row in the file, from 0. One that was masked has only its label, -1."""
    labels = outcome.labels[:, 0].tolist()
    first_row = outcome.scene.origin[0]
    ids = outcome.scene.sample_ids or [str(first_row + row) for row in range(len(labels))]
    confidences = np.ravel(outcome.layers.get("confidence", np.full(len(labels), np.nan))).tolist()
    names = list(map(as_text, outcome.names))

    def row_of(own_id: str, label: int, confidence: float) -> list[str | int]:
        own_id = as_text(own_id) if number(own_id) is None else own_id
        if label < 0:
            return [own_id, label, "", "", ""]
        shown = "" if np.isnan(confidence) else f"{confidence:.4f}"
        return [own_id, label, names[label], shown, outcome.codes[label]]

    rows = [row_of(*sample) for sample in zip(ids, labels, confidences, strict=True)]
    heading = ["id", "label", "name", "confidence", "code"]
    if mixture := outcome.mixture:
        heading += [*names, "residual"]
        figures = np.column_stack([mixture.thinned(1)[:, 0], mixture.residual])
        for row, values in zip(rows, figures.tolist(), strict=True):
            row += ["" if math.isnan(value) else f"{value:.6g}" for value in values]
    write_table(path, [heading, *rows])
