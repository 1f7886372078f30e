"""Changing, erasing, importing and exporting answers, and the classes' codes."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

from hsigraph import InputError
from hsigraph.checking import Check
from hsigraph.cli import main
from hsigraph.methods import Auto
from hsigraph.view import Viewer, messages
from hsigraph.view.checks import Checks
from hsigraph.view.session import Session

VERSION_2 = Path(__file__).parents[1] / "fixtures/version2"


def named(view, **where):
    return np.array([*view.names, ""])[view.labels(**where)]


def listed(view):
    return [(one["name"], one["kind"], one["pixels"]) for one in messages.answers(view, 100)["latest"][::-1]]


def answered(view):
    """The class, the kind and the place of each answered pixel."""
    legend = view.workspace.current.legend
    return {
        (legend.name(key), marks.kind, marks.scene, *pixel)
        for key, marks in legend.lessons
        for pixel in marks.pixels.tolist()
    }


def codes_of(folder):
    with rasterio.open(Path(folder, "labels.tif")) as written:
        return {
            name: int(key.removeprefix("CLASS_")) for key, name in written.tags(1).items() if "CLASS" in key
        }


@pytest.mark.parametrize("number", range(3))
def test_a_deleted_answer_leaves_the_map_as_if_it_had_not_been_given(run, number):
    rng = np.random.default_rng(number)
    view = Viewer(run)
    history = []
    for count, kind in enumerate(rng.permutation(["example"] * 5 + ["correction", "paint"]).tolist()):
        history.append(named(view))
        view.teach([(5 + 6 * count, rng.integers(60))], f"class {'abcde'[count % 5]}", kind=kind)
    for answer in reversed(range(len(history))):
        view.edit("delete_answer", answer=answer)
        np.testing.assert_array_equal(named(view), history[answer])
        assert len(np.unique(view.workspace.current.colors, axis=0)) == len(view.names)
    assert Viewer(run).names == [f"cluster {n}" for n in range(1, 5)]


def test_paint_and_the_eraser_touch_only_their_own_pixels(run):
    view = Viewer(run)
    view.teach([(30, 30)], "clay")
    before = named(view)
    view.edit("teach", polygon=[[10, 10], [10, 20], [14, 20], [14, 10]], name="road", kind="paint", sheet=0)
    view.erase([(10, 10), (10, 11), (0, 50)])
    before[10:14, 10:20][np.arange(40).reshape(4, 10) > 1] = "road"
    np.testing.assert_array_equal(named(view), before)
    assert listed(view) == [("clay", "example", 1), ("road", "paint", 38)]
    with pytest.raises(InputError, match="no answer there"):
        view.erase([(10, 10)])
    view.teach([(30, 30)], "road", kind="paint")  # over the only example
    assert (view.labels() >= 0).sum() == 48 * 60 - 9


def test_a_wrong_answer_is_found_and_changed(run, plots):
    view = Viewer(run)
    view.import_answers("plots.geojson")
    assert messages.review(view)["contradicted"] == []
    assert [one["at"] for one in messages.answers(view, 99)["latest"][::-1]] == [[*at[:2]] for at in plots]
    right = named(view)
    view.edit("change_answer", answer=0, name="woods")
    assert 0 in [one["number"] for one in messages.review(view)["contradicted"]]
    assert listed(view)[:2] == [("woods", "example", 9), ("maize", "example", 9)]
    view.edit("change_answer", answer=0, name="maize")
    assert (named(view) == right).mean() > 0.99
    with pytest.raises(InputError, match="no answer 99"):
        view.edit("delete_answer", answer=99)


def test_an_import_needs_its_file_no_more_and_is_one_edit(run, plots, fields):
    view = Viewer(run)
    view.import_answers("plots.geojson")
    Path("plots.geojson").unlink()
    again = Viewer(run)
    assert answered(again) == {
        (name, "example", 0, row + i - 1, col + j - 1)
        for row, col, name, _ in plots
        for i, j in np.ndindex(3, 3)
    }
    assert (again.labels() + 1 == fields.truth).mean() > 0.85
    np.testing.assert_array_equal(again.workspace.current.colors, again.workspace.files[0].run.colors)
    again.undo()
    np.testing.assert_array_equal(again.labels(), np.load(run / "labels.npy"))


@pytest.mark.parametrize("layout", ["georeferenced", "cropped array"])
def test_exported_answers_come_back_with_their_kinds_and_only_examples_are_queries(run, fields, layout):
    if layout == "cropped array":
        np.save("cube.npy", fields.cube)
        settings = ["model=run/model.npz", "crop=[4,48,2,60]", "report=false", "hydra.run.dir=crop"]
        assert main(["cube.npy", *settings]) == 0
        run = Path("crop")
    fresh = Viewer(shutil.copytree(run, "fresh"))
    view = Viewer(run)
    view.teach([(30, 30), (30, 31)], "clay", kind="example")
    view.teach([(20, 5)], "sand", kind="correction")
    view.edit(
        "teach", stroke={"points": [[10, 20], [14, 40]], "radius": 2}, name="road", kind="paint", sheet=0
    )
    view.erase([(12, 30)])
    view.recode("road", 0)
    folder = view.export()
    with (folder / "queries.csv").open(encoding="utf-8-sig") as stream:
        assert [row["class"] for row in csv.DictReader(stream)] == ["clay", "clay"]
    fresh.import_answers(folder / "answers.geojson")
    assert answered(fresh) == answered(view) == answered(Viewer(folder))
    assert fresh.workspace.current.codes[fresh.names.index("road")] == 0


def test_codes_from_polygons_last_through_edits_and_exports(run, plots, fields):
    image = json.loads((run / "metrics.json").read_text())["directory"] + "/fields.tif"
    assert main([image, "method.answers=plots.geojson", "report=false", "hydra.run.dir=taught"]) == 0
    view = Viewer("taught")
    view.merge("soy", "wheat")
    view.rename("maize", "corn")
    view.teach([(30, 30)], "road", kind="paint")
    for bad, message in [(21, "corn has the code 21"), (-1, "whole number"), ("x", "whole number")]:
        with pytest.raises(InputError, match=message):
            view.recode("road", bad)
    expected = {"corn": 21, "wheat": 40, "woods": 300, "road": 301}
    folder = view.export()
    assert codes_of(folder) == expected
    assert Auto.load(folder).class_codes_ == [21, 40, 300, None]
    view = Viewer(folder)
    for _ in plots:
        view.edit("delete_answer", answer=messages.answers(view, 99)["latest"][-1]["number"])
    assert (view.labels() >= 0).sum() == 48 * 60 - 9


def test_a_run_of_any_method_takes_codes(hsigraph):
    hsigraph("cube.npy", "method=kmeans", "n_clusters=3", "hydra.run.dir=run")
    view = Viewer("run")
    view.recode("cluster 2", 50)
    view = Viewer(view.export())
    view.merge("cluster 1", "cluster 3")
    assert codes_of(view.export()) == {"cluster 2": 50, "cluster 3": 52}


def test_one_file_of_polygons_teaches_a_campaign_which_is_then_checked(run, plots, fields):
    with rasterio.open(json.loads((run / "metrics.json").read_text())["directory"] + "/fields.tif") as whole:
        for name, rows in {"north.tif": (0, plots[0][0]), "south.tif": (plots[0][0], 48)}.items():
            window = rasterio.windows.Window.from_slices(rows, (0, 60))
            profile = whole.profile | {"height": window.height, "transform": whole.window_transform(window)}
            with rasterio.open(name, "w", **profile) as part:
                part.write(whole.read(window=window))
    assert main(["north.tif", "south.tif", "model=run/model.npz", "hydra.run.dir=all"]) == 0
    Viewer("all").import_answers("plots.geojson")
    view = Viewer("all")
    assert len(listed(view)) == len(plots) and len(answered(view)) == 9 * len(plots)
    view.edit("delete_answer", answer=0)  # which lies in both files
    assert len(answered(view)) == 9 * (len(plots) - 1)
    assert sum(file["answers"] for file in messages.files(view)["files"]) == len(plots) - 1

    check = Checks(Session(view)).start(20)
    with Path(check["folder"], "check.csv").open(encoding="utf-8-sig") as stream:
        drawn = [
            [row["file"] == "south", int(row["row"]), int(row["column"])] for row in csv.DictReader(stream)
        ]
    assert check["points"] == drawn and {sheet for sheet, _, _ in drawn} == {0, 1}


def test_edits_of_version_2_keep_their_colours(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(VERSION_2, tmp_path / "stored"))
    record = json.loads(Path("export/metrics.json").read_text())
    current = Viewer("run").workspace.current
    assert (current.names, current.colors.tolist()) == (record["names"], record["colors"])


def test_an_import_takes_the_code_of_a_class_that_it_replaces(run, plots):
    view = Viewer(run)
    view.import_answers("plots.geojson")
    view.rename("maize", "corn")
    view.import_answers("plots.geojson")
    assert codes_of(view.export()) == {name: code for _, _, name, code in plots}


def test_a_check_follows_a_cluster_that_is_renamed_to_a_class_which_the_map_lacked(run):
    session = Session(Viewer(run))
    check = Check.open(run, n=40)
    labels = np.load(run / "labels.npy")
    mapped = {point.id: labels[point.row, point.col] for point in check.points}
    for id_, label in mapped.items():
        check.answer(id_, check.names[label] if label else "?")
    check.answer(next(id_ for id_, label in mapped.items() if label), "Road")
    area = check.result().classes[-1].area
    session.edit("rename", name=check.names[0], to="Road")
    copy = Check.open(session.export())
    result = copy.result()
    assert result.classes[0].area == pytest.approx(area) and area.value > 0
    assert sum(own.area.value for own in result.classes) == pytest.approx(sum(check.sample.areas[1:]))
    assert set(copy.answers().values()) == {"?", *copy.names}


def test_shapes_with_latitude_first_are_told_from_shapes_that_lie_elsewhere(run, plots):
    for change, is_swapped in [(np.fliplr, True), (lambda ring: np.add(ring, 1), False)]:
        document = json.loads(Path("plots.geojson").read_text())
        for feature in document["features"]:
            rings = feature["geometry"]["coordinates"]
            rings[0] = change(rings[0]).tolist()
        Path("moved.geojson").write_text(json.dumps(document))
        with pytest.raises(InputError, match="lies in the scene") as caught:
            Viewer(run).import_answers("moved.geojson")
        assert ("swapped" in str(caught.value)) == is_swapped
