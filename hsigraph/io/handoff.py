"""A map as other tools take it: polygons, a QGIS style, and a DataArray."""

import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, require_extra
from hsigraph.io.codes import complete_codes
from hsigraph.rasters.areas import PixelAreas
from hsigraph.rasters.axes import find_axes
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.variables import from_data_array, is_data_array
from hsigraph.rasters.wavelengths import find_axes_of_bands


def css(color: Any) -> str:
    """Red, green and blue from 0 to 255, as ``#rrggbb``."""
    return "#{:02x}{:02x}{:02x}".format(*color)


def write_polygons(
    path: Path,
    labels: NDArray[Any],
    georeference: Georeference | None,
    names: list[str],
    min_area: float,
    codes: list[int] | None = None,
) -> None:
    """A GeoPackage with a feature for each connected patch. Patches under ``min_area`` join their largest neighbour.

    They stay if that leads to no patch of ``min_area``. That is in square metres
    if the coordinates are projected, and otherwise in pixels.
    """
    require_extra("vector", "polygons=true")
    import shapely
    from pyogrio.raw import write
    from rasterio import Affine, features
    from rasterio.crs import CRS

    from hsigraph.io.containers.gdal import quietly

    ground = PixelAreas.of(georeference, labels.shape)
    is_projected = georeference and georeference.crs and CRS.from_user_input(georeference.crs).is_projected
    pixel_area = ground.mean if ground and is_projected else 1
    classes = (labels + 1).astype(np.int32)
    # With no georeferencing, a GIS shows the GeoTIFF with its rows going down from the origin.
    transform = Affine(*georeference.transform) if georeference else Affine.scale(1, -1)
    with quietly(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        least_pixels = min(int(np.ceil(min_area / pixel_area)), classes.size - 1)
        if least_pixels > 1:
            classes = features.sieve(classes, least_pixels, mask=labels >= 0)
        patches = list(features.shapes(classes, labels >= 0, transform=transform))
        shapes = np.array([shapely.geometry.shape(outline) for outline, _ in patches], object)
        own_labels = np.array([value - 1 for _, value in patches], np.int32)
        values = np.array(complete_codes(codes or [], len(names)), np.int64)[own_labels]
        pixels = np.round(shapely.area(shapes) / abs(transform.determinant)).astype(np.int64)
        fields = {"value": values, "name": np.array(names, object)[own_labels], "pixels": pixels}
        if ground and (ground.are_equal or not patches):
            fields["area_m2"] = pixels * ground.mean
        elif ground:
            numbered = [(outline, number) for number, (outline, _) in enumerate(patches)]
            numbers = features.rasterize(numbered, labels.shape, fill=-1, transform=transform, dtype="int32")
            fields["area_m2"] = ground.of_labels(numbers, len(patches))
        write(
            path, shapely.to_wkb(shapes), list(fields.values()), list(fields), layer="labels", driver="GPKG",
            geometry_type="Polygon", crs=georeference and georeference.crs,
        )  # fmt: skip


def write_style(
    path: Path, names: list[str], colors: NDArray[np.uint8], codes: list[int] | None = None
) -> None:
    """QGIS applies a ``.qml`` file to the raster of the same name."""
    style = Element("qgis", version="3.28", styleCategories="Symbology")
    renderer = SubElement(SubElement(style, "pipe"), "rasterrenderer", type="paletted", band="1", opacity="1")
    palette = SubElement(renderer, "colorPalette")
    for value, name, color in zip(complete_codes(codes or [], len(names)), names, colors, strict=True):
        label = "".join(filter(str.isprintable, name))
        SubElement(
            palette,
            "paletteEntry",
            value=str(value),
            label=label,
            color=css(color),
            alpha="255",
        )
    indent(style)
    ElementTree(style).write(path, "utf-8")


def as_data_array(labels: Any, like: Any, *, name: str = "labels") -> Any:
    """A map as an xarray DataArray, with the coordinates of the scene that it is of. It needs xarray.

    Parameters
    ----------
    labels : array
        Or any other map of the scene, such as its confidence.
    like : xarray.DataArray, Scene or SceneFile
        A DataArray gives its own dimensions and coordinates. A scene gives those of its pixels' centres, and its
        coordinate system as rioxarray keeps it; without georeferencing, its rows and columns in the file.
    name : str
        The name of the DataArray.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> from hsigraph import Scene
    >>> as_data_array([[0, 1]], Scene.from_array([[[1], [2]]])).x.values.tolist()
    [0, 1]
    """
    try:
        import xarray
    except ImportError as error:
        raise InputError("as_data_array needs xarray. Run: pip install xarray") from error
    dims, shape, coords = _own_frame(like) if is_data_array(like) else _frame(like)
    if np.shape(labels) != shape:
        raise InputError(
            f"The map has the shape {np.shape(labels)} but the scene {shape}. Give this scene's own."
        )
    array = xarray.DataArray(np.asarray(labels), coords, dims, name)
    if mapping := next((key for key in array.coords if "crs_wkt" in array[key].attrs), None):
        array.encoding["grid_mapping"] = mapping
    return array


def _own_frame(array: Any) -> tuple[list[str], tuple[int, ...], dict[str, Any]]:
    file, name = from_data_array(array)
    candidates = find_axes_of_bands(file, name)
    axes = find_axes(file.arrays[name], None, candidates[0].size if candidates else None)
    dims = [array.dims[axis] for axis in (axes.rows, axes.cols) if axis is not None]
    coords = {key: values for key, values in array.coords.items() if set(values.dims) <= set(dims)}
    return dims, tuple(array.sizes[dim] for dim in dims), coords


def _frame(scene: Any) -> tuple[list[str], tuple[int, ...], dict[str, Any]]:
    rows, cols, _ = scene.shape
    top, left = scene.origin
    place = scene.georeference
    down = np.arange(rows)
    across = np.arange(cols)
    if scene.window(slice(1), slice(1)).is_table:
        return ["spectrum"], (rows,), {"spectrum": top + down}
    if place is None:
        return ["y", "x"], (rows, cols), {"y": top + down, "x": left + across}
    a, b, c, d, e, f = place.transform
    if b or d:  # rotated, so each pixel has both coordinates of its own
        x, y = place.locate(down[:, None] + 0.5, across + 0.5)
        coords: dict[str, Any] = {"xc": (("y", "x"), x), "yc": (("y", "x"), y)}
    else:
        coords = {"y": f + e * (down + 0.5), "x": c + a * (across + 0.5)}
    grid = {"GeoTransform": " ".join(map(str, (c, a, b, f, d, e)))}
    if place.crs:
        grid["crs_wkt"] = place.crs
    return ["y", "x"], (rows, cols), coords | {"spatial_ref": ((), 0, grid)}
