from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
import xarray
from rasterio.features import rasterize
from support.files import gdal

from hsigraph import InputError, read_scene
from hsigraph.io import as_data_array
from hsigraph.io.handoff import write_polygons
from hsigraph.io.writing import write_labels
from hsigraph.rasters.georeference import Georeference, epsg
from hsigraph.report.colors import palette

GRID = Georeference((2, 0, 5e5, 0, -2, 4e6), epsg(32633))


def features(path):
    about, _, shapes, fields = pyogrio.raw.read(path)
    return shapely.from_wkb(shapes), dict(zip(about["fields"], fields, strict=True)), about["crs"]


def test_polygons_and_the_style_agree_with_the_geotiff(hsigraph, stripes):
    stripes.cube[5:8, 3:6] = np.nan
    gdal("a.tif", stripes.cube)
    Path("answers.csv").write_text("row,column,class\n20,3,clay & <silt>")
    assert (
        hsigraph("a.tif", "n_clusters=3", "polygons=true", "method.answers=answers.csv", "hydra.run.dir=run")[
            0
        ]
        == 0
    )
    shapes, fields, crs = features("run/labels.gpkg")
    with rasterio.open("run/labels.tif") as written:
        drawn = rasterize(
            zip(shapes, fields["value"], strict=True), written.shape, transform=written.transform
        )
        np.testing.assert_array_equal(drawn, written.read(1))
        assert written.crs == crs
        entries = list(ElementTree.parse("run/labels.qml").iter("paletteEntry"))
        assert [entry.get("color") for entry in entries] == [
            "#" + bytes(written.colormap(1)[n][:3]).hex() for n in (1, 2, 3)
        ]
    np.testing.assert_allclose(fields["area_m2"], shapely.area(shapes))
    assert fields["name"][fields["value"] == 1][0] == entries[0].get("label") == "clay & <silt>"


@pytest.mark.parametrize(
    ("grid", "min_area", "sizes"),
    [
        (GRID, 16, [4, 30, 56]),
        (GRID, 17, [30, 60]),
        (None, 5, [30, 60]),
        (None, 1e9, [4, 30, 56]),  # no patch is large enough to be joined
    ],
)
def test_specks_join_their_surroundings(tmp_path, grid, min_area, sizes):
    labels = np.zeros((10, 10), int)
    labels[2:4, 2:4] = 1
    labels[:, 6] = -1
    labels[:, 7:] = 1
    write_polygons(tmp_path / "a.gpkg", labels, grid, ["a", "b"], min_area)
    fields = features(tmp_path / "a.gpkg")[1]
    assert sorted(fields["pixels"]) == sizes


def test_a_large_map_is_cloud_optimised(tmp_path):
    labels = 2 * np.random.default_rng(0).integers(2, size=(1100, 600))
    write_labels(tmp_path, labels, GRID, ["a", "b", "c"], palette(3))
    with rasterio.open(tmp_path / "labels.tif") as written:
        assert written.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and written.overviews(1)
        assert set(written.read(1, out_shape=(275, 150)).flat) == {1, 3}
        assert (written.tags(1)["CLASS_3"], written.colormap(1)[1][:3]) == ("c", tuple(palette(1)[0]))
        np.testing.assert_array_equal(written.read(1), labels + 1)


def test_a_data_array_has_the_input_s_coordinates(tmp_path, stripes):
    gdal(tmp_path / "a.tif", stripes.cube)
    array = as_data_array(stripes.truth[2:], read_scene(tmp_path / "a.tif", crop=[2, 24, 0, 30]))
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (array.x[4], array.y[1]) == file.xy(3, 4)
        assert rasterio.CRS.from_wkt(array.spatial_ref.crs_wkt) == file.crs
    coords = {"wavelength": np.arange(400, 412), "lat": np.arange(24.0), "lon": -np.arange(30.0)}
    cube = xarray.DataArray(stripes.cube.transpose(2, 0, 1), coords, list(coords)).assign_coords(day=3)
    xarray.testing.assert_equal(
        as_data_array(stripes.truth, cube), cube[0].drop_vars("wavelength").copy(data=stripes.truth)
    )
    with pytest.raises(InputError, match="shape"):
        as_data_array(stripes.truth.T, cube)
