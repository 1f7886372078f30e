"""Maps and cubes for a GIS. Clusters count from 1 there, and 0 is no data."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray

from hsigraph.io.envi_header import Header
from hsigraph.io.gdal import quietly
from hsigraph.scene import Georeference


def write_labels(
    folder: Path,
    labels: NDArray[Any],
    georeference: Georeference | None,
    names: list[str],
    colors: NDArray[np.uint8],
) -> None:
    """Write ``labels.tif``, and ``labels.img`` with its header as an ENVI classification."""
    classes = (labels + 1).astype(np.min_scalar_type(len(names)))
    table = np.concatenate([[(0, 0, 0)], colors]).tolist()
    with (
        quietly(),
        _create(folder / "labels.tif", classes[..., None], georeference, 0, compress="deflate") as dataset,
    ):
        if classes.itemsize <= 2:
            dataset.write_colormap(1, {i: (*color, 255 * (i > 0)) for i, color in enumerate(table)})
        dataset.update_tags(1, **{f"CLASS_{i}": name for i, name in enumerate(names, 1)})
        dataset.write(classes, 1)
    # The format has no way to quote its own punctuation.
    plain = [" ".join(name.translate(str.maketrans(",{}=", ";()-")).split()) for name in names]
    entries = {
        "file type": "ENVI Classification",
        "classes": len(table),
        "class names": ["Unclassified", *plain],
        "class lookup": np.ravel(table).tolist(),
    }
    _write_envi(folder / "labels.img", classes[..., None], georeference, 0, entries)


def write_cube(
    path: Path,
    cube: NDArray[np.float32],
    georeference: Georeference | None,
    wavelengths: NDArray[np.float64] | None,
) -> None:
    """Write a GeoTIFF if the name ends in ``.tif``, and otherwise an ENVI image. NaN is no data."""
    if path.suffix != ".tif":
        entries = (
            {}
            if wavelengths is None
            else {"wavelength units": "Nanometers", "wavelength": wavelengths.tolist()}
        )
        return _write_envi(path, cube, georeference, np.nan, entries)
    with (
        quietly(),
        _create(path, cube, georeference, np.nan, interleave="band", bigtiff="if_safer") as dataset,
    ):
        for band in range(cube.shape[2]):
            if wavelengths is not None:
                dataset.update_tags(band + 1, wavelength=wavelengths[band], wavelength_units="Nanometers")
            dataset.write(cube[..., band], band + 1)
    return None


def _create(
    path: Path,
    cube: NDArray[Any],
    georeference: Georeference | None,
    no_data: float,
    driver: str = "GTiff",
    **options: Any,
) -> Any:
    if georeference:
        options |= {"transform": rasterio.Affine(*georeference.transform), "crs": georeference.crs}
    height, width, count = cube.shape
    return rasterio.open(
        path.resolve(), "w", driver, width, height, count, dtype=cube.dtype, nodata=no_data, **options
    )


def _write_envi(
    path: Path, cube: NDArray[Any], georeference: Georeference | None, no_data: float, entries: dict[str, Any]
) -> None:
    """GDAL writes the values and the map info; the rest of the header is added after."""
    with (
        quietly(),
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        _create(path, cube, georeference, no_data, "ENVI") as dataset,
    ):
        for band in range(cube.shape[2]):
            dataset.write(cube[..., band], band + 1)
    header = Header.read(path.with_suffix(".hdr"))
    for key, value in ({"description": ["hsigraph"]} | entries).items():
        header.entries[key] = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        header.lists |= {key} if isinstance(value, list) else set()
    path.with_suffix(".hdr").write_text(header.text(), encoding="utf-8")
