"""A map that is taught from files: its codes, and how it is scored."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import spectral
from rasterio import Affine
from sklearn.metrics import accuracy_score, balanced_accuracy_score, cohen_kappa_score
from support.files import TRANSFORM, gdal
from support.vectors import box, save_shapes

from hsigraph.io import LabelledPixels, open_scene
from hsigraph.io.writing import write_labels
from hsigraph.report import AnswerReport, palette
from hsigraph.report.naming import classes_by_name
from hsigraph.runs import Run
from hsigraph.view import Viewer

PLOTS = [box(top, top + 3, left, left + 3) for top in (2, 9, 18) for left in (3, 13, 23)]
NAMES = ["water", "rye", "oak"]
CODES = [0, 2101, 21]
TAUGHT = ("a.tif", "method.answers=plots.gpkg", "hydra.run.dir=run")


@pytest.fixture(autouse=True)
def _files(hsigraph, stripes):
    gdal("a.tif", stripes.cube)
    save_shapes("plots.gpkg", PLOTS, code=CODES * 3, crop=NAMES * 3)


def record_of(folder="run"):
    return json.loads(Path(folder, "metrics.json").read_text())


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def band_of(path):
    with rasterio.open(path) as file:
        return file.read(1, masked=True)


def test_codes_and_names_reach_every_output(hsigraph, stripes):
    stripes.cube[0] = np.nan
    gdal("a.tif", stripes.cube)
    assert hsigraph(*TAUGHT, "polygons=true", "method.n_queries=2")[0] == 0
    record = record_of()
    legend = dict(zip(record["codes"], record["names"], strict=True))
    assert legend.items() >= dict(zip(CODES, NAMES, strict=True)).items()
    for name in ("labels.tif", "labels.img"):
        values = band_of(f"run/{name}")
        assert values.mask.sum() == values.mask[0].sum() == 30
        assert (values == np.array(CODES)[stripes.truth - 1]).mean() > 0.97
    assert spectral.open_image("run/labels.hdr").metadata["class names"][2101] == "rye"
    style = ElementTree.parse("run/labels.qml").iter("paletteEntry")
    assert {int(entry.get("value")): entry.get("label") for entry in style} == legend
    values, names, *_ = pyogrio.raw.read("run/labels.gpkg")[3]
    assert dict(zip(values, names, strict=True)).items() <= legend.items()
    page = Path("run/report.html").read_text()
    assert "<td>2101</td>" in page
    assert "add them to your own answers" in page
    assert [row["class"] for row in table("run/queries.csv")] == ["", ""]
    assert [(own["pixels"], own["polygons"]) for own in record["answers"]] == [(27, 3)] * 3
    assert Run.open(Path("run")).codes == record["codes"]
    assert record["other_counts"] == []
    Viewer("run")


@pytest.mark.parametrize(
    ("codes", "dtype", "no_data"),
    [
        ([11, 21], "uint8", 0),
        ([0, 254], "uint8", 255),
        ([255, 0], "uint16", 65535),
        ([3301010101, 7], "uint32", 0),
    ],
)
def test_the_type_of_a_map_fits_its_codes(codes, dtype, no_data):
    write_labels(Path(), np.array([[0, 1, -1]]), None, ["a", "b"], palette(2), codes)
    for name in ("labels.tif", "labels.img"):
        values = band_of(name)
        assert (values.dtype, values.data.tolist(), values.tolist()) == (
            dtype,
            [[*codes, no_data]],
            [[*codes, None]],
        )


@pytest.mark.parametrize("method", ["auto", "active_dlss"])
def test_a_named_map_is_scored_by_name_on_the_other_pixels(hsigraph, stripes, method):
    training = np.zeros((24, 30), int)
    training[5:8, ::4] = np.array([0, 2, 1, 3])[stripes.truth[5:8, ::4]]  # two names are swapped
    np.save("training.npy", training)
    out = hsigraph(
        "cube.npy", "truth=gt.npy", f"method={method}", "method.answers=training.npy", "hydra.run.dir=run"
    )[1]
    record = record_of()
    scores = record["scores"]
    pair = stripes.truth[training == 0], np.array(record["codes"])[np.load("run/labels.npy")][training == 0]
    expected = [measure(*pair) for measure in (accuracy_score, balanced_accuracy_score, cohen_kappa_score)]
    assert [scores[key] for key in ("oa", "aa", "kappa")] == pytest.approx(expected)
    assert scores["oa"] == scores["oa_by_name"] < 0.4 < scores["oa_matched"]
    assert "by name, on 696 pixels, without the 24 that taught" in out
    assert "by name, on 696 pixels" in Path("run/report.html").read_text()


def test_with_answers_the_truth_only_scores(hsigraph):
    np.save("many.npy", np.arange(720).reshape(24, 30) % 9 + 1)
    Path("one.csv").write_text("row,column,class\n3,3,clay")
    out = hsigraph(
        "cube.npy", "method.answers=one.csv", "truth=many.npy", "method.n_queries=2", "hydra.run.dir=run"
    )[1]
    assert "Scored by matching" in out
    hsigraph("cube.npy", "method.answers=one.csv", "hydra.run.dir=blind")
    np.testing.assert_array_equal(np.load("run/labels.npy"), np.load("blind/labels.npy"))


def test_a_truth_that_is_the_training_gives_no_score(hsigraph):
    assert "every pixel that the truth labels also taught" in hsigraph(*TAUGHT, "truth=plots.gpkg")[1]
    assert record_of()["scores"] is None


def test_the_truths_answers_to_queries_are_not_scored(hsigraph):
    hsigraph("-m", "cube.npy", "truth=gt.npy", "method.n_queries=6", "hydra.sweep.dir=sweep")
    assert (record_of("sweep/0")["scores"]["n_scored"], record_of("sweep/0")["scores"]["n_taught"]) == (
        714,
        6,
    )
    assert "by name" in table("sweep/summary.csv")[0]["notes"]


@pytest.mark.parametrize(
    ("names", "codes", "class_names", "expected"),
    [
        (["Rye ", "oak", None], [], {1: "oak", 2: "rye"}, [2, 1, None]),
        (["2", "class 1", "class 9"], [], {1: "oak", 2: "rye"}, [2, 1, None]),
        (["rye", "oak"], [2, 1], {}, [2, 1]),
        (["ash", "elm"], [2, 1], {1: "oak", 2: "rye"}, [None, None]),
        (["class 0", "class 1", "class 2"], [0, 1, 2], {1: "0", 2: "1"}, [1, 2, None]),
        (["water", "rye"], [0, 1], {1: "0", 2: "1"}, [1, 2]),
    ],
)
def test_names_find_their_true_classes(names, codes, class_names, expected):
    assert classes_by_name(names, codes, [1, 2], class_names) == expected


def test_many_answers_in_a_spreadsheet_are_counted_and_kept(hsigraph, stripes):
    rows = [f"{row},{col},{NAMES[stripes.truth[row, col] - 1]}\n" for row in range(5) for col in range(30)]
    Path("many.csv").write_text("row,column,class\n" + "".join(rows))
    hsigraph("cube.npy", "method.answers=many.csv", "method.n_queries=2", "hydra.run.dir=run")
    assert Path("run/report.html").read_text().count("<b style") == 2
    assert len(table("run/queries.csv")) == 152


def test_the_review_of_answers():
    source = open_scene("a.tif", crop=[2, 24, 1, 30])
    answers = LabelledPixels(
        positions=np.array([[0, 0], [0, 1], [5, 5], [7, 7]]),
        labels=np.array([0, 0, 0, 1]),
        classes=["a", "b"],
        groups=np.array([4, 4, 6, 9]),
    )
    method = SimpleNamespace(
        classes_=["b", "a"], contradicted_=np.array([[1, 0, 1]]), held_out_=np.array([[0, 0], [1, 2]])
    )
    review = AnswerReport(method, [source, source], [None, answers])
    record = review.record()
    assert record["answers"][0] == {"name": "a", "pixels": 3, "polygons": 2, "contradicted": 1}
    assert (record["held_out"]["per_class"], record["held_out"]["untested"]) == ({"a": 2 / 3}, ["b"])
    [polygon] = record["contradicted_polygons"]
    assert [polygon[key] for key in ("polygon", "pixels", "contradicted", "row", "column")] == [4, 2, 1, 2, 2]
    review.write_contradicted(Path())
    [row] = table("contradicted.csv")
    assert (float(row["x"]), float(row["y"]), row["class"]) == (*TRANSFORM * (2.5, 2.5), "a")


def test_a_wrong_polygon_is_contradicted_and_fails_when_left_out(hsigraph):
    wrong = box(14, 16, 13, 15)  # lies in the rye
    save_shapes("plots.gpkg", [*PLOTS, wrong], code=[*CODES * 3, 21], crop=[*NAMES * 3, "oak"])
    out = hsigraph(*TAUGHT)[1]
    listed = table("run/contradicted.csv")
    assert {(row["class"], row["polygon"]) for row in listed} == {("oak", "10")}
    assert {(int(row["row"]), int(row["column"])) for row in listed} == {
        (14, 13),
        (14, 14),
        (15, 13),
        (15, 14),
    }
    held_out = record_of()["held_out"]
    assert held_out["per_class"] == pytest.approx({"water": 1, "rye": 1, "oak": 27 / 31})
    assert f"On whole polygons left out: OA {81 / 85:.3f}" in out
    assert "the others contradict: 4," in out
    assert "<tr><td>10</td>" in Path("run/report.html").read_text()


def test_a_saved_model_keeps_the_codes_and_knows_what_taught_it(hsigraph):
    hsigraph(*TAUGHT)
    hsigraph("a.tif", "model=run/model.npz", "truth=plots.gpkg", "truth_variable=crop", "hydra.run.dir=again")
    np.testing.assert_array_equal(band_of("again/labels.tif"), band_of("run/labels.tif"))
    assert record_of("again")["scores"] is None
    assert "also taught" in record_of("again")["scoring"]
    hsigraph("a.tif", "model=run/model.npz", "truth=plots.gpkg", "crop=[0,24,0,20]", "hydra.run.dir=part")
    scoring = record_of("part")["scoring"]
    assert "another crop or copy" in scoring
    assert "count as wrong" not in scoring  # no oak is mapped or true here


def test_a_campaign_reviews_no_class_that_lies_on_no_data(hsigraph, stripes):
    cube = stripes.cube.copy()
    cube[:, 22:27] = np.nan
    gdal("north.tif", cube[:12])
    gdal("south.tif", cube[12:], transform=TRANSFORM * Affine.translation(0, 12))
    out = hsigraph("north.tif", "south.tif", "method.answers=plots.gpkg", "hydra.run.dir=all")[1]
    review = json.loads(Path("all/answers.json").read_text())
    assert [own["name"] for own in review["answers"]] == ["water", "rye"]
    assert "too few" not in out


def test_a_campaign_is_taught_by_one_file(hsigraph, stripes):
    codes = np.array(CODES)[stripes.truth - 1]
    files = []
    for top, bottom in [(0, 8), (8, 16), (16, 24)]:
        files.append(f"from{top}.tif")
        gdal(files[-1], stripes.cube[top:bottom], transform=TRANSFORM * Affine.translation(0, top))
    save_shapes("plots.gpkg", PLOTS[:6], code=CODES * 2, crop=NAMES * 2)  # none lies on the last file
    save_shapes("truth.gpkg", [box(0, 24, left, left + 10) for left in (0, 10, 20)], crop=NAMES)
    command = (*files, "method.answers=plots.gpkg", "truth=truth.gpkg", "hydra.run.dir=all")
    status, out, _ = hsigraph(*command)
    assert status == 0
    assert "On whole polygons left out: OA 1.000" in out
    assert {row["name"]: int(row["value"]) for row in table("all/legend.csv")} == dict(
        zip(NAMES, CODES, strict=True)
    )
    folders = [Path("all", file).with_suffix("") for file in files]
    assert (np.concatenate([band_of(folder / "labels.tif") for folder in folders]) == codes).mean() > 0.97
    assert [record_of(folder)["scores"]["n_taught"] for folder in folders] == [27, 27, 0]
    assert "Accuracy when left out" in Path("all/report.html").read_text()

    save_shapes("plots.gpkg", PLOTS[:6], code=[1, 2, 3] * 2, crop=NAMES * 2)
    hsigraph(*command)
    assert [row["value"] for row in table("all/legend.csv")] == ["1", "2", "3"]
