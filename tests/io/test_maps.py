"""Truths and masks, placed by their georeferencing."""

import json
import sys
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from matplotlib.image import imsave
from rasterio import Affine
from rasterio.warp import transform_geom
from support.files import CRS, gdal

from hsigraph import InputError, read_scene

THIRDS = np.arange(30) // 10 + np.ones((24, 1), np.uint8)
BOXES = [shapely.box(500_000 + 20 * i, 3_999_952, 500_020 + 20 * i, 4_000_000) for i in range(3)]


@pytest.fixture(autouse=True)
def _scene(cube, _in_a_fresh_folder):
    gdal("cube.tif", cube)


def truth_at(values, west=500_000, size=2, **options):
    transform = Affine(size, 0, west, 0, -size, 4_000_000)
    gdal("truth.tif", values.astype(np.uint8)[..., None], transform=transform, **options)
    return read_scene("cube.tif", truth="truth.tif").truth


def test_a_shifted_truth_is_aligned_and_a_distant_one_refused():
    np.testing.assert_array_equal(truth_at(THIRDS, 500_020), THIRDS - 1)
    with pytest.raises(InputError, match="does not overlap"):
        truth_at(THIRDS, 500_060)


def test_the_majority_of_a_finer_truth_wins():
    fine = THIRDS.repeat(3, 0).repeat(3, 1)
    fine[1::3, 1::3] = 9
    fine[:3, :2] = 0
    expected = THIRDS.copy()
    expected[0, 0] = 0
    np.testing.assert_array_equal(truth_at(fine, size=2 / 3), expected)
    np.testing.assert_array_equal(truth_at(THIRDS[::2, ::2], size=4), THIRDS)


def test_a_truth_in_another_coordinate_system():
    gdal("truth.tif", np.uint8(THIRDS)[..., None], transform=Affine(2, 0, 0, 0, -2, 4_000_000))
    with rasterio.open("truth.tif", "r+") as file:
        file.crs = "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=0 +datum=WGS84"
    np.testing.assert_array_equal(read_scene("cube.tif", truth="truth.tif").truth, THIRDS)


@pytest.mark.parametrize("name", ["a.geojson", "a.shp", "a.gpkg"])
def test_polygons_in_degrees_are_burnt_in(name):
    boxes = [transform_geom(CRS, "EPSG:4326", box) for box in BOXES]
    fields = {"crop": np.array(["wheat", "barley", "wheat"], object), "code": np.array([7, 5, 3])}
    if name.endswith("json"):
        rows = [
            dict(zip(fields, row, strict=True))
            for row in zip(*(v.tolist() for v in fields.values()), strict=True)
        ]
        features = [{"geometry": box, "properties": row} for box, row in zip(boxes, rows, strict=True)]
        Path(name).write_text(json.dumps({"features": features}))
    else:
        geometry = shapely.to_wkb([shapely.geometry.shape(box) for box in boxes])
        pyogrio.raw.write(
            name, geometry, list(fields.values()), list(fields), crs="EPSG:4326", geometry_type="Polygon"
        )
    scene = read_scene("cube.tif", truth=name, truth_variable="crop", mask=name)
    assert scene.class_names == {1: "barley", 2: "wheat"}
    assert scene.valid.all()
    np.testing.assert_array_equal(scene.truth, np.array([0, 2, 1, 2])[THIRDS])
    np.testing.assert_array_equal(
        read_scene("cube.tif", truth=name, truth_variable="code").truth, 9 - 2 * THIRDS
    )
    with pytest.raises(InputError, match="'crop', 'code'.*truth_variable="):
        read_scene("cube.tif", truth=name)


def test_polygons_that_cannot_be_placed(cube, monkeypatch):
    far = {"geometry": shapely.box(15, 10, 15.1, 10.1).__geo_interface__, "properties": {"class": 1}}
    Path("far.geojson").write_text(json.dumps({"features": [far]}))
    np.save("cube.npy", cube)
    Path("a.shp").touch()
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    for scene, truth, message in [
        ("cube.tif", "far.geojson", "does not overlap"),
        ("cube.npy", "far.geojson", "no georeferencing"),
        ("cube.tif", "a.shp", "extra 'vector'"),
    ]:
        with pytest.raises(InputError, match=message):
            read_scene(scene, truth=truth)


@pytest.mark.parametrize("paint", [(255, 0, 0, 255), (0, 0, 0, 255), (0, 90, 0, 120)])
def test_a_mask_painted_on_a_clear_ground(paint):
    imsave("mask.png", np.uint8([(255, 255, 255, 0), paint])[1 * (THIRDS == 2)])
    np.testing.assert_array_equal(read_scene("cube.tif", mask="mask.png").valid, THIRDS == 2)
