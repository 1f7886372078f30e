"""The pixels whose classes a run was told. A check must not draw them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hsigraph.checking.sheets import Table
from hsigraph.io.tables.text import number
from hsigraph.models import StoredModel, Tiles
from hsigraph.records import MODEL, TAUGHT
from hsigraph.runs import Run

_NONE = np.empty((0, 2), np.int64)


def taught_pixels(run: Run) -> NDArray[np.int64]:
    """``(n, 2)`` rows and columns of the run's map, some perhaps twice. A run of version 0.2 has no list of them."""
    listed = np.load(path) if (path := run.folder / TAUGHT).exists() else _named_in_the_queries(run)
    return np.concatenate([listed, _named_in_the_model(run)])


def _named_in_the_model(run: Run) -> NDArray[np.int64]:
    can_be_taught = (run.folder / MODEL).exists() and not run.record.get("fractions")
    stored = StoredModel.load(run.folder) if can_be_taught else None
    if stored is None or stored.model.named_pixels is None:
        return _NONE
    identity = Tiles(run.source, replace(stored.sensor, mends_faults=False), "cpu").identity
    named = stored.model.named_pixels.numpy()
    return named[named[:, 0] == identity, 1:3]


def _named_in_the_queries(run: Run) -> NDArray[np.int64]:
    path = run.folder / "queries.csv"
    if not (path.exists() and run.record.get("supervision")):
        return _NONE
    rows = Table.read(path, ("row", "column", "class")).entries().values()
    named = [(number(row["row"]), number(row["column"])) for row in rows if row["class"]]
    pixels = np.array(named, float).reshape(-1, 2) - run.source.origin
    return pixels[((pixels >= 0) & (pixels < run.source.shape[:2])).all(1)].astype(np.int64)
