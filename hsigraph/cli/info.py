"""``hsigraph info FILE``."""

import sys
from collections.abc import Sequence

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.formats import open_raster, reading
from hsigraph.io.raster import Raster
from hsigraph.scene import Georeference, ranges

_SAMPLED_ROWS = 32


def info(arguments: Sequence[str]) -> None:
    options = dict(word.split("=", 1) for word in arguments if word.startswith(("variable=", "band_axis=")))
    files = [word for word in arguments if word.partition("=")[0] not in options]
    if (
        len(files) != 1
        or files[0] in ("-h", "--help")
        or options.get("band_axis", "0") not in ("0", "1", "2")
    ):
        raise InputError("Usage: hsigraph info FILE [variable=NAME] [band_axis=0|1|2]")
    axis = int(options["band_axis"]) if "band_axis" in options else None
    raster = open_raster(files[0], variable=options.get("variable"), band_axis=axis)
    rows, cols, bands = raster.shape
    nm, good = raster.wavelengths, raster.good_bands
    with reading(files[0]):
        facts = {
            "format": raster.format,
            "shape": f"{rows} spectra x {bands} bands"
            if raster.is_table
            else f"{rows} rows x {cols} columns x {bands} bands",
            "type": f"{raster.dtype.name}; {4 * rows * cols * bands / 1e6:,.1f} MB as float32",
            "wavelengths": "not given" if nm is None else f"{nm.min():.1f} to {nm.max():.1f} nm",
            "bad bands": "none marked" if good is None or good.all() else ranges(np.flatnonzero(~good)),
            "scale": f"{np.min(raster.scale):g}" + (" and others" if np.ptp(raster.scale) else ""),
            "no data": _no_data(raster),
            "georeferencing": _describe(raster.georeference),
        }
    sys.stdout.writelines(f"{name:<16}{fact}\n" for name, fact in facts.items())


def _no_data(raster: Raster) -> str:
    """From a few rows, so that a large file answers at once."""
    step = -(-raster.shape[0] // _SAMPLED_ROWS)
    rows = range(step // 2, raster.shape[0], step)
    missing = np.concatenate(
        [~np.isfinite(raster.values(slice(row, row + 1), slice(None))[0]) for row in rows]
    )
    used = ~missing.all(0) & (True if raster.good_bands is None else raster.good_bands)
    share = missing[:, used].any(1).mean() if used.any() else 1
    value = "no value declared" if raster.no_data is None else f"value {raster.no_data:g}"
    return f"{value}; {share:.1%} of the pixels" + (f" in {len(rows)} sampled rows" if step > 1 else "")


def _describe(georeference: Georeference | None) -> str:
    if georeference is None:
        return "none"
    a, b, x, d, e, y = georeference.transform
    system = georeference.crs.split('"')[1] if georeference.crs else "no coordinate system"
    rotation = ", rotated" if b or d else ""
    return f"{system}; corner ({x:.10g}, {y:.10g}), pixels {np.hypot(a, d):g} x {np.hypot(b, e):g}{rotation}"
