"""Shapes on the grid of ``files.gdal``, saved by OGR."""

import numpy as np
import pyogrio.raw
import shapely
from rasterio.warp import transform_geom

from support.files import CRS, TRANSFORM


def box(top, bottom, left, right):
    """By rows and columns."""
    return shapely.box(*TRANSFORM * (left, bottom), *TRANSFORM * (right, top))


def point(row, col):
    return shapely.Point(TRANSFORM * (col + 0.5, row + 0.5))


def save_shapes(path, shapes, crs="EPSG:4326", **fields):
    if crs:
        shapes = [shapely.geometry.shape(transform_geom(CRS, crs, shape)) for shape in shapes]
    columns = [np.array(values, object if isinstance(values[0], str) else None) for values in fields.values()]
    kind = shapes[0].geom_type if str(path).endswith(".shp") else "Unknown"
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(fields), crs=crs, geometry_type=kind)
