import csv
import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from rasterio.crs import CRS
from rasterio.warp import transform

from hsigraph.rasters.areas import PixelAreas
from hsigraph.rasters.georeference import Georeference, Lookup, epsg
from hsigraph.view import Viewer, messages

RADIUS = 6378137
ECCENTRICITY = 0.0818191908426215


def zone(south, north, degrees_wide):
    """The area of a quadrangle of the WGS 84 ellipsoid (Snyder 1987, equation 3-12)."""
    sines = np.sin(np.radians([south, north]))
    q = sines / (1 - (ECCENTRICITY * sines) ** 2) + np.arctanh(ECCENTRICITY * sines) / ECCENTRICITY
    return RADIUS**2 * (1 - ECCENTRICITY**2) / 2 * np.radians(degrees_wide) * (q[1] - q[0])


def halves(rows, cols):
    return np.repeat([0, 1], rows // 2)[:, None].repeat(cols, 1)


@pytest.mark.parametrize(
    ("north", "west", "size", "shape"),
    [(90, -180, 0.125, (720, 2880)), (61, 179.9, 0.01, (300, 40)), (-33, 200, 1e-7, (10, 1))],
)
def test_degrees(north, west, size, shape):
    grid = Georeference((size, 0, west, 0, -size, north), epsg(4326))
    edges = north - size * shape[0] * np.array([0, 0.5, 1])
    expected = zone(edges[1:], edges[:-1], size * shape[1])
    np.testing.assert_allclose(PixelAreas.of(grid, shape).of_labels(halves(*shape), 2), expected, rtol=5e-5)


@pytest.mark.parametrize("top", [1e4, 8.4e6, -5e6])
def test_web_mercator(top):
    grid = Georeference((500, 0, 1e6, 0, -500, top), epsg(3857))
    edges = np.degrees(np.arctan(np.sinh((top - 500 * np.array([0, 100, 200])) / RADIUS)))
    expected = zone(edges[1:], edges[:-1], np.degrees(500 * 30 / RADIUS))
    np.testing.assert_allclose(PixelAreas.of(grid, (200, 30)).of_labels(halves(200, 30), 2), expected, 1e-5)
    assert grid.moved(50, 7).pixel_area() == pytest.approx(grid.pixel_area(50, 7))


@pytest.mark.parametrize(
    ("crs", "numbers"),
    [
        ("EPSG:3857", (300, 400, 1e6, 400, -300, 8e6)),
        ("EPSG:3413", (900, 0, -2e5, 0, -900, -3e6)),
        ("EPSG:4326", (0.003, 0.004, 10, 0.004, -0.003, 60)),
        ("+proj=merc +datum=WGS84 +units=us-ft", (900, 0, 1e6, 0, -900, 2e7)),
    ],
)
def test_against_an_equal_area_projection(crs, numbers):
    grid = Georeference(numbers, CRS.from_user_input(crs).to_wkt())
    rows, cols = shapely.get_coordinates(shapely.box(0, 0, 80, 50).segmentize(1)).T
    outline = shapely.Polygon(np.transpose(transform(crs, "EPSG:6933", *grid.locate(rows, cols))))
    found = PixelAreas.of(grid, (80, 50)).of_labels(np.zeros((80, 50), int), 1)
    assert found[0] == pytest.approx(outline.area, rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "numbers", "area"),
    [
        ("EPSG:32633", (30, 0, 3e5, 0, -30, 4e6), 900),
        ("EPSG:32633+5773", (30, 0, 3e5, 0, -30, 4e6), 900),
        ("EPSG:2263", (10, 0, 1e6, 0, -10, 2e5), (10 * 1200 / 3937) ** 2),
        ("ESRI:53009", (4e6, 0, -2e7, 0, -2e6, 1e7), 8e12),  # its corners are off the globe
        ("+proj=eqc +R=3396190", (18, 0, 0, 0, -18, 3396190 * np.pi / 3), 162),  # Mars, at 60 degrees
    ],
)
def test_known_pixels(crs, numbers, area):
    ground = PixelAreas.of(Georeference(numbers, CRS.from_user_input(crs).to_wkt()), (10, 10))
    np.testing.assert_allclose(ground.window(range(10), range(10)), area, rtol=1e-4)


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["bench",UNIT["metre",1]]', epsg(4326)])
def test_no_area_without_a_place_on_the_ground(crs):
    assert PixelAreas.of(Georeference((2, 0, 5e5, 0, -2, 4e6), crs), (500, 500)) is None


def test_a_swath_covers_the_cells_that_show_it():
    grid = Georeference((0.001, 0, 0, 0, -0.001, 60), epsg(4326))
    lookup = Lookup(np.array([[0, 0, 1, -1]]), np.array([[1, 1, 0, -1]]), grid)
    found = PixelAreas.of(lookup, (2, 2)).of_labels(np.array([[0, 1], [2, -1]]), 3)
    np.testing.assert_allclose(found, zone(59.999, 60, 0.001) * np.array([0, 2, 1]), rtol=1e-6)


def test_every_output_has_the_area_on_the_ground(hsigraph, stripes):
    rows, cols, bands = stripes.cube.shape
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.5, 0, 10, 0, -0.5, 70)}
    for name, cube in {"a.tif": stripes.cube, "b.tif": stripes.cube[::-1]}.items():
        with rasterio.open(name, "w", "GTiff", cols, rows, bands, dtype="float32", **place) as file:
            file.write(cube.transpose(2, 0, 1))
    command = ["a.tif", "b.tif", "n_clusters=3", "polygons=true", "crop=[4,20,0,24]", "hydra.run.dir=all"]
    assert hsigraph(*command)[0] == 0

    edges = 70 - 0.5 * np.arange(4, 21)
    by_row = zone(edges[1:], edges[:-1], 0.5)
    expected = {
        name: [(np.load(f"all/{name}/labels.npy") == label).sum(1) @ by_row / 1e4 for label in range(3)]
        for name in "ab"
    }
    record = json.loads(Path("all/a/metrics.json").read_text())
    np.testing.assert_allclose(np.divide(record["areas"], 1e4), expected["a"], rtol=1e-5)
    assert f"{record['areas'][0] / 1e4:,.3f}" in Path("all/a/report.html").read_text()
    values, _, _, areas = pyogrio.raw.read("all/a/labels.gpkg")[3]
    np.testing.assert_allclose(np.bincount(values - 1, areas / 1e4), expected["a"], rtol=1e-5)
    shown = [one["hectares"] for one in messages.state(Viewer("all"))["classes"]]
    np.testing.assert_allclose(shown, np.add(*expected.values()), rtol=1e-5)
    assert f"{shown[0]:,.3f}" in Path("all/report.html").read_text()

    del record["areas"]  # as version 0.2 wrote it
    Path("all/a/metrics.json").write_text(json.dumps(record | {"pixel_area": None}))
    assert hsigraph(*command)[0] == 0
    assert "areas" not in json.loads(Path("all/a/metrics.json").read_text())
    _, *table = csv.reader(Path("all/hectares.csv").read_text().splitlines())
    np.testing.assert_allclose(np.array(table)[:, 1:].astype(float), list(expected.values()), rtol=1e-5)
