"""Answers from shapes, rasters and tables."""

import json
import os
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine
from rasterio.warp import transform
from scipy import ndimage
from support.files import CRS, TRANSFORM, gdal
from support.vectors import box, point, save_shapes

from hsigraph import DataWarning, InputError, read_scene
from hsigraph.io import open_scene, read_answers, shapes
from hsigraph.io.answers import rasters, read_shared_answers
from hsigraph.rasters.georeference import Lookup

pytestmark = pytest.mark.filterwarnings("error::hsigraph.DataWarning")

CASES = Path(os.environ.get("HSIGRAPH_DATA", "scenes")).resolve().parent / "more_cases"
FIELDS = [box(2, 6, 1, 5), box(2, 6, 12, 18), box(10, 20, 2, 8)]
CODES = np.zeros((24, 30), np.int16)
CODES[2:6, 1:5] = CODES[10:20, 2:8] = 300
CODES[2:6, 12:18] = 11


@pytest.fixture
def scene(cube):
    gdal("cube.tif", cube)
    return open_scene("cube.tif")


def painted(answers, shape=(24, 30), blank=0):
    image = np.full(shape, blank)
    image[*answers.positions.T] = np.array([answers.codes[name] for name in answers.classes])[answers.labels]
    return image


@pytest.mark.parametrize(
    ("name", "crs"), [("a.geojson", "EPSG:4326"), ("a.shp", "EPSG:3857"), ("a.gpkg", "EPSG:3035")]
)
def test_polygons_with_codes_and_names(scene, name, crs):
    save_shapes(name, FIELDS, crs, id=[1, 2, 3], crop=["Wheat", "rye", " wheat"], code=[300, 11, 300])
    for variable in (None, "crop", "CODE", ["code", "crop"]):
        answers = read_answers(name, scene, variable=variable)
        assert answers.codes == {"rye": 11, "Wheat": 300}
        np.testing.assert_array_equal(painted(answers), CODES)
        assert np.bincount(answers.groups).tolist() == [0, 16, 24, 60]
    for crop in (open_scene("cube.tif", crop=[4, 24, 3, 30]), read_scene("cube.tif", crop=[4, 24, 3, 30])):
        np.testing.assert_array_equal(painted(read_answers(name, crop), (20, 27)), CODES[4:, 3:])


def test_a_column_is_guessed_only_where_that_is_clear(scene, caplog):
    save_shapes("a.gpkg", FIELDS, crop=["a", "b", "a"], farmer=["x", "x", "y"], id=[7, 8, 9])
    with pytest.raises(InputError, match="'crop', 'farmer'.*answers_variable="):
        read_answers("a.gpkg", scene)
    save_shapes("b.gpkg", FIELDS, label=["a", "b", "c"], year=[2019, 2020, 2021])
    with caplog.at_level("INFO"):
        assert read_answers("b.gpkg", scene).codes == {}
    assert "from 'label' in b.gpkg" in caplog.text
    with pytest.raises(InputError, match="one to one"):
        read_answers("a.gpkg", scene, variable=["id", "crop"])


def test_any_polygon_covers_the_centres_that_it_contains(scene, monkeypatch):
    monkeypatch.setattr(shapes, "_WINDOW_PIXELS", 50)
    centres = shapely.points(*TRANSFORM * tuple(np.mgrid[:24, :30][::-1] + 0.5))
    rng = np.random.default_rng(0)
    for _ in range(10):
        corners = shapely.MultiPoint(np.transpose(TRANSFORM * tuple(rng.uniform(-10, 40, (2, 6)))))
        outline = corners.convex_hull - point(12, 15).buffer(7)
        save_shapes("a.geojson", [outline, point(12, 15)], CRS.to_wkt(), code=[5, 5])
        expected = outline.contains(centres)
        expected[12, 15] = True
        np.testing.assert_array_equal(painted(read_answers("a.geojson", scene)) == 5, expected)


def test_lines_points_and_the_parts_of_a_multipolygon(scene):
    line = shapely.LineString([point(20, 3), point(20, 6)])
    save_shapes("a.gpkg", [shapely.MultiPolygon(FIELDS), line], code=[0, 2101])
    answers = read_answers("a.gpkg", scene)
    assert answers.codes == {"class 0": 0, "class 2101": 2101}
    assert np.bincount(answers.groups).tolist() == [0, 16, 4, 24, 60]
    save_shapes("b.gpkg", [point(3, 4), point(23, 29)], name=["a", "b"])
    answers = read_answers("b.gpkg", scene)
    assert (dict(answers), answers.groups) == ({(3, 4): "a", (23, 29): "b"}, None)


def test_shapes_are_numbered_as_a_gis_lists_them(scene):
    features = [shapely.MultiPolygon(FIELDS), box(50, 60, 0, 5), box(20, 22, 20, 22)]
    save_shapes("a.gpkg", features, crop=["a", "a", "b"], FID_1=[5, 6, 7], ORIG_FID=[0, 1, 2])
    with pytest.warns(DataWarning, match=r"outside.*\(number 2\)"):
        answers = read_answers("a.gpkg", scene)
    assert answers.groups[answers.labels == 1].tolist() == [3] * 4


def test_geojson_with_odd_coordinates(scene):
    save_shapes("a.geojson", [point(3, 4), point(9, 9)], name=["a", "b"])
    document = json.loads(Path("a.geojson").read_text())
    geometry = document["features"][1]["geometry"]
    x, y = geometry["coordinates"]

    def read(kind, coordinates):
        geometry.update(type=kind, coordinates=coordinates)
        Path("a.geojson").write_text(json.dumps(document))
        return dict(read_answers("a.geojson", scene))

    assert read("Point", [str(x), str(y), 120]) == {(3, 4): "a", (9, 9): "b"}
    for odd in [
        ("Point", ["n/a", y]),
        ("Point", [x]),
        ("Point", "12"),
        ("Polygon", [[x, y]]),
        ("Arc", [x, y]),
    ]:
        with pytest.raises(InputError, match="feature 2 is no point"):
            read(*odd)


def test_what_is_left_out_is_told(scene):
    far = shapely.box(-100, 0, -99, 1)
    odd = [
        box(0, 4, 0, 4),
        box(3, 6, 2, 6),
        box(9.1, 9.3, 9.1, 9.3),
        box(50, 60, 0, 5),
        box(20, 22, 0, 2),
        far,
    ]
    save_shapes("a.gpkg", odd, name=["a", "b", "c", "d", "", "a"])
    with pytest.warns(DataWarning) as caught:
        answers = read_answers("a.gpkg", scene)
    told = "\n".join(str(warning.message) for warning in caught)
    for fact in (
        "overlap in 2 pixels",
        "(number 1, 2)",
        "outside the scene: 2 of",
        "(number 3)",
        "(number 5)",
        "left for 'd'",
    ):
        assert fact in told
    assert answers.classes == ["a", "b", "c"]
    assert np.bincount(answers.labels).tolist() == [14, 10, 1]
    assert answers[9, 9] == "c"


def test_a_class_on_no_data_is_told(cube):
    cube[:8, 10:] = -1
    gdal("cube.tif", cube, nodata=-1)
    save_shapes("a.gpkg", FIELDS, code=[300, 11, 300])
    with pytest.warns(DataWarning, match="No valid pixel is left for 'class 11'"):
        assert read_answers("a.gpkg", read_scene("cube.tif")).codes == {"class 300": 300}


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["a.shp", "a.geojson", "a.gpkg"])
def test_without_a_coordinate_system_the_scenes_is_taken(scene, name):
    save_shapes(name, FIELDS, None, code=[300, 11, 300])
    with pytest.warns(DataWarning, match="no usable coordinate system"):
        np.testing.assert_array_equal(painted(read_answers(name, scene)), CODES)


def test_shapes_on_a_huge_image_take_little_memory(scene):
    save_shapes("a.gpkg", [*FIELDS, box(90_000, 90_010, 90_000, 90_010)], code=[1, 2, 3, 4])
    huge = replace(scene, rows=slice(0, 100_000), cols=slice(0, 100_000))
    tracemalloc.start()
    answers = read_answers("a.gpkg", huge)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(answers), answers[90_009, 90_009]) == (200, "class 4")
    assert peak < 2**25


def test_a_swath_is_reached_through_its_map(scene):
    rows, cols = np.mgrid[:24, :30]
    lookup = Lookup(23 - rows, cols, scene.georeference)
    swath = replace(scene, raster=replace(scene.raster, georeference=None, lookup=lookup)).part(
        slice(6, 24), slice(30)
    )
    save_shapes("a.gpkg", FIELDS, code=[300, 11, 300])
    gdal("a.tif", CODES[..., None])
    for name in ("a.gpkg", "a.tif"):
        np.testing.assert_array_equal(painted(read_answers(name, swath), (18, 30)), CODES[::-1][6:])


def test_tables_with_coordinates(scene):
    x, y = TRANSFORM * (np.array([4.5, 20.5]), np.array([3.5, 9.5]))
    longitude, latitude = transform(CRS, "EPSG:4326", x, y)
    tables = [
        f"Plots\nid;Easting (m);Northing (m);crop\n1;{x[0]};{y[0]};a\n2;{x[1]};{y[1]};b\n".replace(".", ","),
        f"Lat,Lon,class\n{latitude[0]},{longitude[0]},a\n{latitude[1]},{longitude[1]},b\n1,1,\n",
        "row,col,crop\n3,4,a\n9,20,b\n",
    ]
    for text in tables:
        Path("a.csv").write_text(text)
        assert dict(read_answers("a.csv", scene)) == {(3, 4): "a", (9, 20): "b"}
        assert dict(read_answers("a.csv", scene.part(slice(2, 24), slice(1, 30)))) == {
            (1, 3): "a",
            (7, 19): "b",
        }
        assert read_scene("cube.tif", truth="a.csv").truth[[3, 9], [4, 20]].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,class\n15,36.1,a", "first is at \\(15, 36.1\\).*longitude and latitude"),
        ("lat,lon,class\n36°08'N,15°E,a", "line 2.*decimal numbers"),
        ("x,y,class\n500001,3999999,a,b", "line 2.*more cells"),
        ("x,y,class\n500001,3999999,", "no answers"),
        ("x,y,class\nNaN,3999999,a", "line 2.*decimal numbers"),
        ("x,y\n500001,3999999", "no classes"),
        ("x,y,class\n500001,3999999,a\n500001,3999999,b", "two classes"),
    ],
)
def test_bad_tables(scene, text, message):
    Path("a.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_answers("a.csv", scene)


def test_a_raster_on_any_grid(scene, monkeypatch):
    monkeypatch.setattr(rasters, "_STRIP_PIXELS", 200)
    gdal("same.tif", CODES[..., None])
    with rasterio.open("same.tif", "r+") as file:
        file.update_tags(1, CLASS_0="Unclassified", CLASS_11="rye")
    assert read_answers("same.tif", scene).codes == {"rye": 11, "class 300": 300}
    gdal(
        "fine.tif",
        CODES[2:].repeat(2, 0).repeat(2, 1)[..., None],
        transform=Affine(1, 0, 500_000, 0, -1, 3_999_996),
    )
    np.save("plain.npy", CODES)
    np.savez("several.npz", train=CODES, test=1 - CODES)
    np.testing.assert_array_equal(painted(read_answers("several.npz", scene)), CODES)
    np.savetxt("grid.csv", CODES, "%d", ",")
    for name in ("same.tif", "fine.tif", "plain.npy", "grid.csv"):
        np.testing.assert_array_equal(painted(read_answers(name, scene)), CODES)
        for crop in (scene.part(slice(4, 20), slice(3, 30)), scene.read().crop([4, 20, 3, 30])):
            np.testing.assert_array_equal(painted(read_answers(name, crop), (16, 27)), CODES[4:20, 3:])


def test_zero_is_a_class_only_beside_another_mark_for_the_unlabelled(scene):
    values = np.where(CODES == 0, 255, CODES % 300)
    gdal("a.tif", np.uint8(values)[..., None], nodata=255)
    with pytest.warns(DataWarning, match="0 is taken as a class"):
        np.testing.assert_array_equal(painted(read_answers("a.tif", scene), blank=255), values)
    gdal("a.tif", CODES[..., None], nodata=-9999)
    assert read_answers("a.tif", scene).classes == ["class 11", "class 300"]


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_a_rasters_scattered_pixels_are_points(scene, share):
    np.save("a.npy", CODES * (np.random.default_rng(0).random(CODES.shape) < share))
    assert read_answers("a.npy", scene).groups is None


def test_a_rasters_groups_are_its_patches(scene):
    for seed in range(5):
        values = np.random.default_rng(seed).integers(0, 3, (24, 30))
        np.save("a.npy", values)
        answers = read_answers("a.npy", scene)
        patches = sum(1000**code * ndimage.label(values == code, np.ones((3, 3)))[0] for code in (1, 2))
        expected = patches[*answers.positions.T]
        assert (
            len(set(zip(expected, answers.groups, strict=True)))
            == len(set(expected))
            == len(set(answers.groups))
        )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (CODES / 7, "not a map of classes"),
        (CODES.T, "30 x 24"),
        (0 * CODES, "no answers"),
        (np.arange(720).reshape(24, 30), "too many"),
    ],
)
def test_bad_rasters(scene, values, message):
    np.save("a.npy", values)
    with pytest.raises(InputError, match=message):
        read_answers("a.npy", scene)


def test_a_column_of_a_table_of_spectra():
    Path("a.csv").write_text("species,400,500,600\noak,1.5,2,3\n,2.5,3,4\nash,3.5,1,1\n")
    with pytest.warns(DataWarning):
        table = open_scene("a.csv")
    assert dict(read_answers("a.csv", table, variable="species")) == {(0, 0): "oak", (2, 0): "ash"}


def test_one_file_serves_several_scenes(scene):
    parts = [scene.part(rows, slice(30)) for rows in (slice(8), slice(8, 21), slice(21, 24))]
    save_shapes("a.gpkg", FIELDS, code=[300, 11, 300])
    gdal("a.tif", CODES[..., None])
    for name in ("a.gpkg", "a.tif"):
        first, second, third = read_shared_answers(name, parts, None)
        assert (len(first), len(second), third) == (40, 60, None)
        assert (set(first.groups), set(second.groups)) == ({1, 2}, {3})
        assert first.classes == second.classes
    Path("a.csv").write_text("row,column,class\n1,1,a")
    with pytest.raises(InputError, match="differ from file to file"):
        read_shared_answers("a.csv", parts, None)


@pytest.mark.parametrize("name", ["truth_points_csv", "truth_raster_in_gpkg"])
def test_a_truth_of_points_or_in_a_geopackage(name, monkeypatch):
    if not CASES.exists():
        pytest.skip("there is no more_cases folder beside $HSIGRAPH_DATA")
    monkeypatch.chdir(CASES / name)
    case = json.loads(Path("expected.json").read_text())
    scene = read_scene(case["file"], **case["options"])
    np.testing.assert_array_equal(scene.truth, case["truth"])
    answers = read_answers(case["options"]["truth"], scene)
    np.testing.assert_array_equal(answers.positions, np.argwhere(scene.truth))


def test_envis_regions_as_spectra():
    if not CASES.exists():
        pytest.skip("there is no more_cases folder beside $HSIGRAPH_DATA")
    with pytest.warns(DataWarning, match="ID, X, Y, Map X, Map Y, Lat"):
        scene = read_scene(CASES / "envi_roi_text/rois.txt")
    expected = np.load(CASES / "envi_roi_text/expected.npy")
    np.testing.assert_allclose(scene.cube.reshape(45, 12), expected.reshape(45, 12), atol=1e-5)


ROIS = """; ENVI Output of ROIs (4.8)
; Number of ROIs: 2
; File Dimension: 30 x 24
;
; ROI name: wet sand
; ROI rgb value: {255, 0, 0}
; ROI npts: 3
;
; ROI name: clay, red
; ROI rgb value: {0, 255, 0}
; ROI npts: 2
;   ID   X   Y     B1     B2
     1   1   1   0.25   0.50
     2   2   1   0.26   0.51
     3  30  24   0.27   0.52

     1   9   4   0.75   0.10
     2   9   5   0.76   0.11
"""


def test_envis_regions_as_answers_and_as_a_truth(scene):
    Path("a.txt").write_text(ROIS, newline="\r\n")
    answers = read_answers("a.txt", scene)
    assert answers.codes == {"wet sand": 1, "clay, red": 2}
    assert dict(answers) == dict.fromkeys([(0, 0), (0, 1), (23, 29)], "wet sand") | dict.fromkeys(
        [(3, 8), (4, 8)], "clay, red"
    )
    np.testing.assert_array_equal(read_scene("cube.tif", truth="a.txt").truth, painted(answers))
    with pytest.warns(DataWarning, match="left out"):
        table = read_scene("a.txt", truth="a.txt")
        assert list(read_answers("a.txt", table).values()) == ["wet sand"] * 3 + ["clay, red"] * 2
    assert [table.class_names[number] for number in table.truth.ravel()[2:4]] == ["wet sand", "clay, red"]
    Path("a.txt").write_text(ROIS.replace("9   5", "2   1"))
    with pytest.warns(DataWarning, match="overlap in 1 pixels"):
        assert list(read_answers("a.txt", scene)) == [(0, 0), (3, 8), (23, 29)]
    assert read_scene("cube.tif", mask="a.txt").valid.sum() == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("npts: 3", "npts: 4", "announces 6 pixels"),
        ("30 x 24", "40 x 24", "24 x 40 pixels"),
        ("9   5", "0   5", "line 18.*outside"),
        ("0.76", "", "line 18.*4 values"),
        ("X   Y", "B3  B4", "where its pixels are"),
    ],
)
def test_bad_regions(scene, old, new, message):
    Path("a.txt").write_text(ROIS.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_answers("a.txt", scene)


@pytest.mark.parametrize("variable", [None, "class"])
def test_a_name_typed_in_several_ways_is_one_class(scene, variable):
    names = ["Oak", "oak.", "\uff4f\uff41\uff4b", "NA", "Na"]
    Path("a.csv").write_text(
        "row,col,class\n" + "".join(f"0,{col},{name}\n" for col, name in enumerate(names)), "utf-8"
    )
    assert list(read_answers("a.csv", scene, variable=variable).values()) == ["Oak", "Oak", "Oak", "Na"]


def test_a_slip_in_one_name_does_not_drop_the_codes_silently(scene):
    Path("a.csv").write_text("row,col,code,label\n0,0,11,rye\n0,1,11,rey\n0,2,12,oak\n0,3,12,oak\n")
    with pytest.warns(DataWarning, match="'code' does not go one to one with 'label'"):
        read_answers("a.csv", scene)
