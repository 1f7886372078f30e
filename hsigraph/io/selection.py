"""Which bands of a file to read."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.rasters.raster import Raster

_SPAN = re.compile(r"\s*(\d+\.?\d*)\s*(?:-\s*(\d+\.?\d*)\s*)?")


def parse_spans(name: str, spans: Any) -> list[tuple[float, float]]:
    """``"0-9,12"``, or a list of numbers, such strings or pairs, as ranges that include both ends."""
    items = spans.split(",") if isinstance(spans, str) else spans
    items = list(items) if np.iterable(items) else [items]
    parsed = []
    for item in items:
        text = "-".join(map(str, item)) if np.iterable(item) and not isinstance(item, str) else str(item)
        match = _SPAN.fullmatch(text)
        if not match or float(match[1]) > float(match[2] or match[1]):
            raise InputError(
                f"{name} must be rising ranges or single values, such as 10-50,60; not {text!r}."
            )
        parsed.append((float(match[1]), float(match[2] or match[1])))
    return parsed


def chosen_bands(raster: Raster, bands: Any, wavelengths: Any) -> NDArray[np.int64]:
    """Those that the file calls good and that both options admit."""
    index = np.arange(raster.shape[2])
    kept = np.ones(len(index), bool) if raster.good_bands is None else raster.good_bands.copy()
    if bands is not None:
        spans = parse_spans("bands", bands)
        if any(high >= len(index) for _, high in spans):
            raise InputError(f"bands={bands} goes past the file's bands, which are 0 to {len(index) - 1}.")
        kept &= _within(index, spans)
    if wavelengths is not None:
        if raster.wavelengths is None:
            raise InputError("The file gives no wavelengths. Choose by number with bands=FROM-TO.")
        spans = parse_spans("wavelengths", wavelengths)
        if len(spans) == 2 and all(low == high for low, high in spans):  # a plain pair is one range
            spans = [(spans[0][0], spans[1][0])]
        kept &= _within(raster.wavelengths, spans)
    if not kept.any():
        known = raster.wavelengths
        span = "" if known is None else f" from {known.min():g} to {known.max():g} {raster.wavelength_unit}"
        raise InputError(
            f"No band is left of the {len(index)}{span}. Check bands=, wavelengths= and the header's bbl."
        )
    return index[kept]


def _within(values: NDArray[Any], spans: list[tuple[float, float]]) -> NDArray[np.bool_]:
    return np.any([(low <= values) & (values <= high) for low, high in spans], axis=0)
