import csv
import json
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pytest
import rasterio
from rasterio.warp import transform
from support.files import CRS, gdal

from hsigraph.checking import Check, drawing
from hsigraph.errors import InputError
from hsigraph.view import Viewer

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAMES = ["clay", "sand", "silt"]
LABELS = np.tile(np.repeat([0, 1, 2], [15, 10, 5]), (24, 1))
TRUTH = np.tile(np.repeat([0, 1, 2], [12, 13, 5]), (24, 1))
HECTARES = 4e-4  # of a pixel


@pytest.fixture
def run(hsigraph, stripes):
    """A run whose map is ``LABELS``, with ``NAMES``."""
    gdal("a.tif", stripes.cube)
    assert hsigraph("a.tif", "method=kmeans", "n_clusters=3", "report=false", "hydra.run.dir=run")[0] == 0
    np.save("run/labels.npy", LABELS)
    update_json("run/metrics.json", names=NAMES)
    return Path("run")


def update_json(path, **changes):
    Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | changes))


def read(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def write(path, rows, encoding="utf-8", **dialect):
    with Path(path).open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, **dialect).writerows([rows[0], *(row.values() for row in rows)])


def pixel(row):
    return int(row["row"]), int(row["column"])


def truly(row):
    return NAMES[TRUTH[pixel(row)]]


def answered(folder, answer=truly):
    return [row | {"class": answer(row)} for row in read(f"{folder}/check.csv")]


def figures(folder):
    rows = read(f"{folder}/check_accuracy.csv")
    return {(row["measure"], row["class"]): float(row["estimate"] or "nan") for row in rows}


def test_the_sample_lies_on_its_pixels_and_hides_the_map(hsigraph, run):
    code, out, _ = hsigraph("check", "run", "n=90")
    assert code == 0
    assert "90 points to answer" in out
    rows = read("run/check.csv")
    assert len(set(map(pixel, rows))) == 90
    mapped = np.array([LABELS[pixel(row)] for row in rows])
    assert np.bincount(mapped).tolist() == [45, 30, 15]
    assert np.count_nonzero(np.diff(mapped)) > 40
    assert not any(name in path.read_text() for name in NAMES for path in run.glob("check*"))
    assert json.loads(Path("run/check.json").read_text())["format_version"] == 1

    features = json.loads(Path("run/check.geojson").read_text())["features"]
    degrees = np.transpose([feature["geometry"]["coordinates"] for feature in features])
    with rasterio.open("run/labels.tif") as image:
        for xs, ys in transform("EPSG:4326", CRS, *degrees), ([row[key] for row in rows] for key in "xy"):
            assert list(map(image.index, map(float, xs), map(float, ys))) == list(map(pixel, rows))


def test_answers_give_the_matrix_the_accuracies_and_the_areas(hsigraph, run):
    Path("run/report.html").write_text("<body><h2>Clusters</h2><h2>The rest</h2></body>")
    hsigraph("check", "run", "n=90")
    write("run/check.csv", rows := answered("run"))
    before = Path("run/check.csv").read_bytes()
    for _ in range(2):
        code, out, _ = hsigraph("check", "run", "n=90")
        assert code == 0
    assert Path("run/check.csv").read_bytes() == before

    wrong = sum(row["class"] != NAMES[LABELS[pixel(row)]] for row in rows)
    matrix = [[int(row[name]) for name in NAMES] for row in read("run/check_matrix.csv")]
    assert matrix == [[45 - wrong, wrong, 0], [0, 30, 0], [0, 0, 15]]
    found = figures("run")
    assert found["overall accuracy", ""] == pytest.approx(1 - wrong / 90)
    assert found["user's accuracy", "clay"] == pytest.approx(1 - wrong / 45)
    assert found["producer's accuracy", "sand"] == pytest.approx(30 / (30 + wrong))
    assert found["mapped area in hectares", "sand"] == pytest.approx(240 * HECTARES)
    [sand] = [row for row in read("run/check_accuracy.csv") if row["measure"][0] + row["class"] == "asand"]
    assert 240 * HECTARES < float(sand["low"]) < 312 * HECTARES < float(sand["high"])
    report = Path("run/report.html").read_text()
    assert report.count(f"{1 - wrong / 90:.3f} (") == out.count(f"{1 - wrong / 90:.3f} (") == 1
    assert "The rest" in report

    write("run/check.csv", answered("run", lambda row: ""))
    hsigraph("check", "run")
    assert not Path("run/check_accuracy.csv").exists()
    assert "accuracy" not in Path("run/report.html").read_text()


def in_a_spreadsheet(rows):
    rows = [row | {"x": row["x"] + ",0", "class": f" {row['class'].upper()}", "note": "é"} for row in rows]
    write("run/check.csv", sorted(rows, key=pixel), "cp1252", delimiter=";")


def by_number(rows):
    write("run/check.csv", [row | {"class": NAMES.index(row["class"]) + 1.0} for row in rows])


def in_a_workbook(rows, path="run/check.xlsx"):
    book = openpyxl.Workbook()
    for cells in [rows[0], *(row.values() for row in rows)]:
        book.active.append(list(cells))
    book.save(path)


def in_a_gis(rows, path="run/check.geojson"):
    about, _, points, fields = pyogrio.raw.read("run/check.geojson")
    fields[-1] = np.array([row["class"] or None for row in rows], object)
    Path(path).unlink(missing_ok=True)
    pyogrio.raw.write(path, points, fields, about["fields"], crs=about["crs"], geometry_type="Point")


def test_it_does_not_matter_where_the_answers_were_typed(hsigraph, run):
    def in_both(rows):
        write("run/check.csv", rows[:20])
        in_a_gis([row | {"class": ""} for row in rows[:10]] + rows[10:])

    ways = [
        (lambda rows: write("run/check.csv", rows),),
        (in_a_spreadsheet,),
        (by_number,),
        (in_a_workbook,),
        (in_a_gis,),
        (in_both,),
        (lambda rows: in_a_gis(rows, "run/check.gpkg"),),
        (lambda rows: in_a_gis(rows, "mine.shp"), "answers=mine.shp"),
    ]
    results = set()
    for save, *more in ways:
        hsigraph("check", "run", "n=40", "restart=true")
        save(answered("run"))
        code, out, _ = hsigraph("check", "run", *more)
        assert code == 0
        assert "from 40 points" in out
        results.add(Path("run/check_accuracy.csv").read_text())
    assert len(results) == 1
    assert all(row["class"] for row in read("run/previous-1/check.csv"))


def test_a_sample_grows_and_keeps_its_answers(hsigraph, run):
    hsigraph("check", "run", "n=20")
    write("run/check.csv", first := [row | {"note": "seen"} for row in answered("run")])
    assert "30 of the 50 points have no answer" in hsigraph("check", "run", "n=50")[1]
    assert "keeps them" in hsigraph("check", "run", "n=10")[2]
    rows = read("run/check.csv")
    assert rows[:20] == first
    assert len(set(map(pixel, rows))) == pyogrio.read_info("run/check.geojson")["features"] == 50
    assert "only 720 pixels" in hsigraph("check", "run", "n=1000")[2]


def test_a_check_stays_with_its_map(hsigraph, run):
    hsigraph("check", "run", "n=20")
    write("run/check.csv", answered("run"))
    result = hsigraph("check", "run")[1].partition("Tables")[0]
    hsigraph("a.tif", "method=kmeans", "n_clusters=2", "report=false", "hydra.run.dir=run")
    assert not list(run.glob("check*"))
    Path("a.tif").unlink()
    assert hsigraph("check", "run/previous-1")[1].startswith(result)
    np.save("run/previous-1/labels.npy", TRUTH)
    assert "has changed since its sample was drawn" in hsigraph("check", "run/previous-1")[2]


def test_a_corrected_map_gets_other_points_and_the_same_map_the_same(hsigraph, run):
    hsigraph("check", "run", "n=30")
    first = drawn("run")
    write("run/check.csv", answered("run"))
    again = hsigraph("check", "run", "n=30", "restart=true", "answers=run/previous-1/check.csv")
    assert "from 30 points" in again[1]
    np.save("run/labels.npy", TRUTH)
    hsigraph("check", "run", "n=30", "restart=true")
    assert len(drawn("run")) == 30
    assert len(first & drawn("run")) < 8


def test_bad_input_is_explained_and_costs_no_answer(hsigraph, run):
    for arguments, message in [
        ([], "Usage"),
        (["run", "size=3"], "Usage"),
        (["nowhere"], "holds no finished run"),
        (["run", "n=many"], "whole number"),
        (["run", "n=5"], "give n=6 or more"),
    ]:
        assert message in hsigraph("check", *arguments)[2]
    hsigraph("check", "run", "n=20")
    assert "restart=true seed=4" in hsigraph("check", "run", "seed=4")[2]
    first, *rest = answered("run")
    for rows, message in [
        ([first | {"class": "snad"}], "line 2: the map has no class 'snad'. Did you mean 'sand'?"),
        ([first | {"class": "7"}], "count from 1 to 3"),
        ([first | {"row": "99"}], "not a point of this sample"),
        ([first | {"class": "clay"}, first | {"class": "silt"}], "Clear one of them"),
    ]:
        write("run/check.csv", rows + rest)
        code, _, err = hsigraph("check", "run")
        assert code == 1
        assert message in err
        assert read("run/check.csv") == rows + rest
    update_json("run/check.json", format_version=2)
    assert "newer hsigraph" in hsigraph("check", "run")[2]


def test_the_points_of_a_check_never_teach(hsigraph, run):
    hsigraph("check", "run", "n=20")
    rows = answered("run")
    write("copy.csv", rows)
    in_a_workbook(rows, "copy.xlsx")
    in_a_gis(rows, "copy.shp")
    in_a_gis(rows)
    for name in ("run/check.csv", "copy.csv", "copy.xlsx", "copy.shp", "run/check.geojson"):
        assert "holds the points of a check" in hsigraph("a.tif", f"method.answers={name}")[2]


def test_walking_through_the_points(run):
    check = Check.open(run, n=30)
    assert check.result() is None
    while point := check.next_point():
        check.answer(point.id, {1: "?", 2: "water"}.get(point.id) or NAMES[LABELS[point.row, point.col]])
        if point.id == 2:
            assert "No answer lies where the map has" in " ".join(check.result().notes)
    result = Check.open(run).write_result()
    assert result.names == [*NAMES, "water"]
    assert (result.counts.trace(), result.counts.sum(), result.n_cannot_tell) == (28, 29, 1)
    assert figures(run)["area in hectares", "water"] > 0
    with pytest.raises(InputError, match="Did you mean"):
        check.answer(3, "send")
    in_a_gis(read("run/check.csv"))
    check.answer(3, "")
    assert check.next_point().id == 3
    check.answer(3, "other: send")
    assert "send" in check.result().names
    in_a_workbook(read("run/check.csv"))
    with pytest.raises(InputError, match="Change it there"):
        check.answer(3, "clay")


def drawn(folder):
    return set(map(pixel, read(f"{folder}/check.csv")))


def test_pixels_that_taught_the_map_are_never_drawn(hsigraph, stripes):
    everywhere = set(np.ndindex(20, 30))
    known = {(row, col) for row in (5, 6, 9) for col in (2, 3, 15, 25)}
    write("known.csv", [{"row": r, "column": c, "class": NAMES[c // 10]} for r, c in known])
    common = ["cube.npy", "crop=[4,24,0,30]", "report=false"]
    assert hsigraph(*common, "n_clusters=3", "method.answers=known.csv", "hydra.run.dir=run")[0] == 0
    assert hsigraph(*common, "model=run/model.npz", "hydra.run.dir=again")[0] == 0
    viewer = Viewer("run")
    viewer.teach(stroke := [(15, col) for col in range(10)], "clay")
    viewer.export("export")
    painted = {(row + 4, col) for row, col in stroke}
    for folder, taught in {"run": known, "again": known, "export": known | painted}.items():
        hsigraph("check", folder, "n=600")
        assert drawn(folder) == {(row + 4, col) for row, col in everywhere} - taught
    write("export/check.csv", answered("export", lambda row: NAMES[pixel(row)[1] // 10]))
    assert "22 pixels that taught" in hsigraph("check", "export")[1]
    assert [figures("export")["area in pixels", name] for name in NAMES] == [200] * 3
    assert "without the viewer's edits" in hsigraph("check", "run")[2]


def test_nor_are_those_of_a_training_raster_or_those_that_a_truth_answered(hsigraph, stripes):
    training = np.where(np.arange(24)[:, None] < 4, 10 * stripes.truth, 0).astype(np.uint8)
    gdal("training.tif", training[..., None])
    gdal("a.tif", stripes.cube)
    hsigraph("a.tif", "method.answers=training.tif", "report=false", "hydra.run.dir=run")
    Viewer("run").export("export")
    for folder in ("run", "export"):
        hsigraph("check", folder, "n=720")
        assert drawn(folder) == {(row + 4, col) for row, col in np.ndindex(20, 30)}
    write("run/check.csv", answered("run", lambda row: 10 * stripes.truth[pixel(row)]))
    assert "Overall accuracy: 1.000" in hsigraph("check", "run")[1]  # by the person's own codes

    asking = ["truth=gt.npy", "method=active_dlss", "method.n_queries=6", "report=false"]
    hsigraph("cube.npy", *asking, "hydra.run.dir=asked")
    hsigraph("check", "asked", "n=720")
    assert len(drawn("asked")) == 714


def test_a_campaign_is_one_map(hsigraph, stripes):
    gdal("a.tif", stripes.cube[:8])
    gdal("b.tif", stripes.cube[8:, ::-1])
    hsigraph("a.tif", "b.tif", "n_clusters=3", "report=false", "hydra.run.dir=all")
    hsigraph("check", "all", "n=150")
    labels = {name: np.load(f"all/{name}/labels.npy") for name in "ab"}
    rows = answered("all", lambda row: labels[row["file"]][pixel(row)] + 1)
    assert 35 < sum(row["file"] == "a" for row in rows) < 65
    write("all/check.csv", rows)
    assert "Overall accuracy: 1.000" in hsigraph("check", "all")[1]
    assert figures("all")["area in hectares", "cluster 2"] == pytest.approx(240 * HECTARES)
    assert "from a random sample" in Path("all/report.html").read_text()


def test_a_table_has_no_points_for_a_gis(hsigraph, stripes):
    np.save("table.npy", stripes.cube.reshape(720, -1))
    hsigraph("table.npy", "method=kmeans", "n_clusters=3", "report=false", "hydra.run.dir=run")
    hsigraph("check", "run")
    labels = np.load("run/labels.npy")
    write("run/check.csv", answered("run", lambda row: labels[int(row["row"])] + 1))
    assert "from 200 points" in hsigraph("check", "run")[1]
    assert figures("run")["area in spectra", "cluster 1"] == 240
    assert not Path("run/check.geojson").exists()


@pytest.mark.parametrize(
    ("version", "folder", "file"),
    [
        ("version1/runs", "auto", "cube.npy"),
        ("version1/runs", "kmeans", "cube.npy"),
        ("version2", "export", "cube.npy"),
        ("version2", "campaign", "."),
    ],
)
def test_what_a_release_stored(hsigraph, monkeypatch, version, folder, file):
    monkeypatch.chdir(shutil.copytree(FIXTURES / version, "stored"))
    assert hsigraph("check", folder, "n=10000", f"file={file}")[0] == 0
    if folder == "export":
        taught = set(map(pixel, read("export/queries.csv")))
        assert taught
        assert not taught & drawn(folder)
    labels = {path.parent.name: np.load(path) for path in Path(folder).rglob("labels.npy")}
    write(
        f"{folder}/check.csv", answered(folder, lambda row: labels[row.get("file", folder)][pixel(row)] + 1)
    )
    assert "Overall accuracy: 1.000" in hsigraph("check", folder)[1]


def test_a_large_map_in_degrees_is_drawn_by_blocks_and_by_ground_area(run, monkeypatch):
    shape = (3000, 2000)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.03, 0, 0, 0, -0.03, 90)}
    with rasterio.open("large.tif", "w", "GTiff", *shape[::-1], 3, dtype="uint8", **place) as file:
        file.write(np.ones((3, *shape), np.uint8))
    np.save("run/labels.npy", np.zeros(shape, np.int64))
    update_json("run/metrics.json", shape=[*shape, 3])
    monkeypatch.setattr(drawing, "_BLOCK_PIXELS", 50_000)
    tracemalloc.start()
    check = Check.open(run, n=600, file="large.tif")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < Path("run/labels.npy").stat().st_size / 2
    assert sum(check.sample.areas) == pytest.approx(510.07e8 / 12, rel=1e-3)  # of the Earth's surface
    assert np.mean([point.latitude < 30 for point in check.points]) == pytest.approx(0.5, abs=0.06)


def test_pixels_that_taught_a_campaign_are_never_drawn(hsigraph, stripes):
    training = np.where(np.arange(24)[:, None] < 4, 10 * stripes.truth, 0).astype(np.uint8)
    gdal("training.tif", training[..., None])
    gdal("a.tif", stripes.cube)
    gdal("b.tif", stripes.cube[::-1], transform=rasterio.Affine(2, 0, 500_000, 0, -2, 3_999_952))
    hsigraph("a.tif", "b.tif", "method.answers=training.tif", "report=false", "hydra.run.dir=all")
    hsigraph("check", "all", "n=2000")
    rows = read("all/check.csv")
    assert len(rows) == 1320
    assert min(int(row["row"]) for row in rows if row["file"] == "a") == 4
