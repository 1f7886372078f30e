"""Saying how a file was read, and what about its values looks amiss."""

import warnings

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.names import ranges
from hsigraph.rasters.raster import Raster
from hsigraph.scene import Scene

_SAMPLE = 20_000
_NOTABLE_LOSS = 0.01  # of the pixels that have any data


def account(raster: Raster, chosen: NDArray[np.int64], scene: Scene) -> dict[str, str]:
    """``chosen`` are the bands that were asked for, and ``scene`` what was read of them, or a sample of that."""
    facts = {
        "format": raster.format,
        "axes": raster.axes,
        "wavelengths": _axis(scene),
        "bad bands": _dropped_bands(raster, chosen, scene.bands),
        "scale": _scaling(raster),
        "no data": _masked_pixels(raster, scene),
        "georeferencing": _place(raster.lookup.georeference if raster.lookup else raster.georeference),
    }
    if raster.lookup:
        facts["georeferencing"] += "; a swath, which its lookup table puts on that grid in the GIS files"
    return facts | ({"notes": "; ".join(raster.notes)} if raster.notes else {})


def _axis(scene: Scene) -> str:
    if scene.wavelengths is None:
        return "not given"
    return f"{scene.wavelengths.min():.1f} to {scene.wavelengths.max():.1f} {scene.wavelength_unit}"


def _dropped_bands(raster: Raster, chosen: NDArray[np.int64], kept: NDArray[np.int64]) -> str:
    every = np.arange(raster.shape[2])
    good = every if raster.good_bands is None else every[raster.good_bands]
    reasons = {reason: every[flags] for reason, flags in raster.bad_bands.items()}
    reasons |= {"not asked for": np.setdiff1d(good, chosen), "no data at all": np.setdiff1d(chosen, kept)}
    dropped = [f"{ranges(bands)} ({reason})" for reason, bands in reasons.items() if len(bands)]
    return f"dropped {'; '.join(dropped)}" if dropped else "none marked"


def _scaling(raster: Raster) -> str:
    scale = _span(raster.scale)
    return f"{scale}, then offset by {_span(raster.offset)}" if np.any(raster.offset) else scale


def _span(values: NDArray[np.float64] | float) -> str:
    return f"{np.min(values):g} to {np.max(values):g} by band" if np.ptp(values) else f"{np.min(values):g}"


def _masked_pixels(raster: Raster, scene: Scene) -> str:
    rules = [f"value {' or '.join(f'{fill:g}' for fill in raster.fills)}"] if raster.fills else []
    rules += ["outside {:g} to {:g}".format(*raster.valid_range)] if raster.valid_range else []
    kept = np.ones_like(scene.valid) if scene.mask is None else scene.mask
    said = f"{', or '.join(rules) or 'no value declared'}; {(kept & ~scene.valid).mean():.1%} of the pixels"
    return said if scene.mask is None else f"{said}, and the mask leaves out {1 - kept.mean():.1%}"


def _place(georeference: Georeference | None) -> str:
    if georeference is None:
        return "none"
    a, b, x, d, e, y = georeference.transform
    # WKT gives the system's name first, in quotes.
    system = georeference.crs.split('"')[:2][-1] if georeference.crs else "no coordinate system"
    system = "a system with no name" if system.lower() in ("unnamed", "unknown") else system
    rotation = ", rotated" if b or d else ""
    return f"{system}; corner ({x:.10g}, {y:.10g}), pixels {np.hypot(a, d):g} x {np.hypot(b, e):g}{rotation}"


def warn_of_sparse_bands(scene: Scene) -> None:
    """Name the bands that mask pixels which have data in the rest."""
    lost = np.flatnonzero(~scene.valid if scene.mask is None else ~scene.valid & scene.mask)
    step = 1 + len(lost) // _SAMPLE
    missing = np.isnan(scene.cube[np.unravel_index(lost[::step], scene.valid.shape)])
    missing = missing[missing.mean(1) <= 0.5]
    n_lost = step * len(missing)
    share = n_lost / max(n_lost + scene.valid.sum(), 1)
    counts = missing.sum(0)
    sparse = counts > 0.05 * counts.max()
    if share > _NOTABLE_LOSS and not sparse.all():
        keep = ranges(scene.bands[~sparse]).replace(" ", "")
        message = (
            f"Bands {ranges(scene.bands[sparse])} miss many values, which masks {share:.0%} of the pixels in every "
            f"band. Leave them out with bands={keep}, or fill them with restore=apgl."
        )
        warnings.warn(message, DataWarning, stacklevel=4)


def warn_of_fill(scene: Scene) -> None:
    rows, cols = (index[:: max(1, len(index) // _SAMPLE)] for index in scene.valid.nonzero())
    sample = scene.cube[rows, cols]
    if len(sample) < 2:
        return
    as_bytes = sample.view(f"V{sample[0].nbytes}")  # one item for each spectrum
    _, first, counts = np.unique(as_bytes, return_index=True, return_counts=True)
    if max(0.02 * len(sample), 10) <= counts.max() < len(sample):
        value = sample[first[counts.argmax()], 0]
        advice = "That is usually fill that the file does not declare; no_data=STORED_VALUE or a mask leaves it out."
        if sample.shape[1] == 1:
            advice = "If it is a class map, give it as truth=."
        message = f"{counts.max() / len(sample):.0%} of the pixels have one spectrum, which starts {value!s}. {advice}"
        warnings.warn(message, DataWarning, stacklevel=4)
