import json
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hsigraph import InputError, read_scene
from hsigraph.cli import main
from hsigraph.methods import Auto
from hsigraph.metrics import score, score_by_name
from hsigraph.models import Examples
from hsigraph.teaching import Lesson, Marks
from hsigraph.view import Viewer, messages
from hsigraph.view.legend import Legend

VERSION_1 = Path(__file__).parents[1] / "fixtures/version1/runs"


def named(view, **where):
    return np.array([*view.names, ""])[view.labels(**where)]


def inside(mask):
    """A pixel well within a region."""
    from scipy.ndimage import distance_transform_edt

    return tuple(
        map(int, np.unravel_index(distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1].argmax(), mask.shape))
    )


def test_it_starts_as_the_run_and_slides_through_the_hierarchy(run, fields, device):
    view = Viewer(run, device=device)
    np.testing.assert_array_equal(view.labels(), np.load(run / "labels.npy"))
    view.set_count(9)
    np.testing.assert_array_equal(view.labels(), Auto.load(run, device="cpu").labels_at(9, fields.cube))
    pixel = view.inspect(20, 30)
    own = fields.cube[named(view) == pixel["name"]]
    np.testing.assert_array_equal(pixel["spectrum"], fields.cube[20, 30])
    np.testing.assert_allclose([pixel["mean"], pixel["spread"]], [own.mean(0), own.std(0)], rtol=1e-3)
    view.teach([view.ask()[1:]], "clay")
    assert "clay" in named(view)


def test_an_answer_takes_an_unnamed_cluster_but_only_corrects_a_named_one(run):
    view, clusters = Viewer(run), np.load(run / "labels.npy")
    view.teach([inside(clusters == 0)], "clay")
    np.testing.assert_array_equal(named(view) == "clay", clusters == 0)
    view.rename("cluster 2", "sand")
    rim = np.unravel_index(
        np.where(clusters == 1, np.load(run / "confidence.npy"), 2).argmin(), clusters.shape
    )
    view.teach([rim], "clay")
    assert named(view)[rim] == "clay"
    assert 0.5 < (named(view)[clusters == 1] == "sand").mean() < 1 - 1 / (clusters == 1).sum()
    np.testing.assert_array_equal(named(view) == "cluster 3", clusters == 2)


def test_edits_and_their_undoing_survive_and_a_second_viewer_overwrites_none(run):
    view, stale = Viewer(run), Viewer(run)
    view.set_count(6)
    view.set_count(7)
    view.merge("cluster 5", "cluster 2")
    view.teach([(30, 30), (30, 31)], "clay")
    view.skip(*view.ask()[1:])
    expected, question = named(view), view.ask()
    view.split("cluster 1" if "cluster 1" in view.names else "cluster 3")
    view.undo()
    again = Viewer(run)
    np.testing.assert_array_equal(named(again), expected)
    assert again.ask() == question
    again.redo()
    assert len(again.names) == len(view.names) + 1
    with pytest.raises(InputError, match="Another viewer"):
        stale.undo()
    stale.rename("clay", "late")  # after it has caught up
    again.recolor("late", "#123456")
    for _ in range(7):
        again.undo()
    np.testing.assert_array_equal(again.labels(), np.load(run / "labels.npy"))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda view: view.teach([(0, 0)], "clay"), "no data"),
        (lambda view: view.teach([(0, 600)], "clay"), "not among"),
        (lambda view: view.rename("cluster 1", " "), "1 to 100"),
        (lambda view: view.rename("cluster 1", "cluster 40"), "kept for unnamed"),
        (lambda view: view.merge("cluster 1", "sand"), "no class 'sand'"),
        (lambda view: view.recolor("cluster 1", "red"), "#rrggbb"),
        (lambda view: view.set_count(5000), "goes down to"),
        (lambda view: view.export("run"), "not an empty folder"),
    ],
)
def test_a_bad_edit_changes_nothing(run, edit, message):
    with pytest.raises(InputError, match=message):
        edit(Viewer(run))
    assert not (run / "edits.json").exists()


@pytest.mark.parametrize(("text", "message"), [("{", "Move that file"), ('{"format_version": 3}', "newer")])
def test_edits_that_cannot_be_read_are_left_alone(run, text, message):
    (run / "edits.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Viewer(run)
    assert (run / "edits.json").read_text() == text


def test_an_export_is_repeated_by_its_command_serves_other_scenes_and_opens_again(run, fields):
    view, clusters = Viewer(run), np.load(run / "labels.npy")
    view.set_count(6)
    view.merge("cluster 3", "cluster 6")
    view.teach([inside(named(view) == "cluster 6")], "road", kind="example")
    view.rename("cluster 2", "sand")
    view.recolor("sand", "#123456")
    view.teach([inside(clusters == 0)], "clay")
    view.teach([(20, col) for col in range(5, 40)], "sand", kind="example")
    assert set(named(view)[20, 5:40]) == {"sand"}
    folder = view.export()
    record = json.loads((folder / "metrics.json").read_text())
    assert {"labels.tif", "labels.hdr", "report.html", "model.npz", "queries.csv"} <= set(record["files"])
    assert main([*shlex.split(record["command"])[1:], "hydra.run.dir=again"]) == 0
    again = json.loads(Path("again/metrics.json").read_text())
    assert (again["names"], again["colors"][view.names.index("sand")]) == (view.names, [0x12, 0x34, 0x56])
    for labels in (np.load(folder / "labels.npy"), np.load("again/labels.npy")):
        np.testing.assert_array_equal(labels, view.labels())
    assert (Auto.load(folder).predict(fields.cube[::-1])[::-1] == view.labels()).mean() > 0.97
    reopened = Viewer(folder)
    np.testing.assert_array_equal(named(reopened), named(view))


def test_a_large_scene_is_drawn_from_windows(run, fields):
    cube = np.tile(fields.cube, (11, 10, 1))
    np.save("large.npy", cube)
    assert main(["large.npy", "model=run/model.npz", "report=false", "hydra.run.dir=large"]) == 0
    view = Viewer("large")
    assert not messages.setting(view)["sheets"][0]["is_exact"]
    view.teach([(31, 33)], "clay")
    labels = view.labels()
    small = Viewer(run)
    small.teach([(31, 33)], "clay")
    np.testing.assert_array_equal(labels[:38, :50], small.labels()[:38, :50])
    for layer in ("image", "map"):
        tiles = [[view.tile(layer, 0, row, col, bands=(5, 3, 3)) for col in range(3)] for row in range(3)]
        picture = np.concatenate([np.concatenate(row, 1) for row in tiles])
        np.testing.assert_array_equal(picture[..., 3] > 0, labels >= 0)
    colors = np.array([list(bytes.fromhex(one["color"][1:])) for one in messages.state(view)["classes"]])
    np.testing.assert_array_equal(picture[labels >= 0, :3], colors[labels[labels >= 0]])
    assert (view.tile("map", 1, 0, 0) == picture[:512:2, :512:2]).mean() > 0.9
    np.testing.assert_array_equal(np.load(view.export() / "labels.npy"), labels)


@pytest.mark.parametrize("n_answers", [2, 5, 14])
def test_the_same_answers_give_the_same_map_from_python_the_command_and_the_page(
    run, fields, seed, n_answers
):
    """Five classes in one cluster leave the others without an answer."""
    clusters = np.load(run / "labels.npy")
    among = np.argwhere(clusters >= 0 if n_answers > 5 else clusters == 1)
    pixels = np.random.default_rng(0).permutation(among)[:n_answers].tolist()
    answers = {(row, col): f"class {'abcde'[i % 5]}" for i, (row, col) in enumerate(pixels)}

    view = Viewer(run)
    for position, name in answers.items():
        view.teach([position], name)
    expected = np.where(np.char.startswith(named(view), "class"), named(view), "")
    assert (expected != "")[clusters >= 0].all() == (n_answers >= 4)

    method = Auto(4, answers=answers, random_state=seed).fit(fields.cube)
    np.testing.assert_array_equal(
        np.array([name or "" for name in (*method.classes_, "")])[method.labels_], expected
    )

    np.save("cube.npy", fields.cube)
    Path("answers.csv").write_text(
        "row,column,class\n" + "".join(f"{r},{c},{n}\n" for (r, c), n in answers.items())
    )
    settings = ["n_clusters=4", f"seed={seed}", "method.answers=answers.csv", "report=false"]
    assert main(["cube.npy", *settings, "hydra.run.dir=taught"]) == 0
    np.testing.assert_array_equal(np.load("taught/labels.npy"), method.labels_)


def test_35_prompts_name_the_contaminants_of_chicken(public_scene, seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = public_scene("chicken")
    np.save("cube.npy", scene.cube)
    assert main(["cube.npy", "n_clusters=7", f"seed={seed}", "report=false", "hydra.run.dir=run"]) == 0
    view = Viewer("run")
    untaught = score(view.labels(), scene.truth)  # its clusters are even given their best names
    while len(view.workspace.current.answers) < 35:
        _, row, col = view.ask()
        if true := scene.truth[row, col]:
            view.teach([(row, col)], f"class {true}", kind="example")
        else:
            view.skip(row, col)
    classes = [int(name.split()[1]) if name.startswith("class") else None for name in view.names]
    taught = score_by_name(view.labels(), scene.truth, classes)[1]
    assert taught > untaught.aa + 0.05
    assert taught >= 0.81


def test_a_run_with_answers_goes_on_from_them(hsigraph):
    Path("answers.csv").write_text("row,column,class\n3,3,clay\n3,15,sand")
    assert hsigraph("cube.npy", "n_clusters=3", "method.answers=answers.csv", "hydra.run.dir=run")[0] == 0
    names = json.loads(Path("run/metrics.json").read_text())["names"]
    for name in ("clay", "sand"):
        np.testing.assert_array_equal(
            named(Viewer("run")) == name, np.load("run/labels.npy") == names.index(name)
        )


@pytest.mark.parametrize("method", ["auto", "kmeans"])
def test_runs_of_version_1_open_with_what_applies(method, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(VERSION_1, tmp_path / "old"))
    view, clusters = Viewer(method), np.load(f"{method}/labels.npy")
    assert ("confidence" in view.layers) == (method == "auto")
    view.merge("cluster 3", "cluster 1")
    view.rename("cluster 1", "clay")
    for refused in (view.ask, lambda: view.set_count(2), lambda: view.teach([(1, 1)], "sand")):
        with pytest.raises(InputError, match="auto|hierarchy"):
            refused()
    assert main(["view", method, "export=out"]) == 0
    np.testing.assert_array_equal(read_scene("out/labels.tif").cube[..., 0] == 1, clusters != 1)
    np.save("cube.npy", np.load("cube.npy")[::-1, ::-1])
    with pytest.raises(InputError, match="has changed"):
        Viewer(method)


def test_an_input_that_has_moved_or_changed_can_be_named(hsigraph, stripes):
    hsigraph("cube.npy", "n_clusters=3", "crop=[2,20,0,30]", "hydra.run.dir=run")
    Path("cube.npy").rename("moved.npy")
    assert "has moved. Name it: hsigraph view" in hsigraph("view", "run")[2]
    assert Viewer("run", file="moved.npy").notes == []
    assert Viewer("run").inspect(0, 0)["in_file"] == (2, 0)
    np.save("moved.npy", 1.1 * stripes.cube)
    assert "not the same" in Viewer("run").notes[0]
    np.save("cube.npy", stripes.cube + 1)
    Path("run/edits.json").unlink()
    assert "has changed" in hsigraph("view", "run")[2]


def test_a_new_run_in_the_folder_takes_the_edits_aside_with_the_old(hsigraph):
    hsigraph("cube.npy", "method=kmeans", "n_clusters=3", "hydra.run.dir=run")
    Viewer("run").rename("cluster 1", "clay")
    hsigraph("cube.npy", "method=kmeans", "n_clusters=2", "hydra.run.dir=run")
    assert "clay" not in Viewer("run").names and "clay" in Viewer("run/previous-1").names


def test_a_folder_cannot_choose_what_code_runs(run):
    record = json.loads((run / "metrics.json").read_text())
    record["config"] |= {"file": None, "scene": {"_target_": "os.mkdir", "path": "made"}}
    (run / "metrics.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="came from os.mkdir"):
        Viewer(run)
    assert not Path("made").exists()


@given(st.lists(st.tuples(st.sampled_from("cmsrt"), st.integers(0, 11), st.integers(0, 11)), max_size=12))
def test_names_stay_distinct_and_colours_stay_put(edits):
    parents = (0, 0, 1, 0, 2, 2, 3, 1, 7, 4, 0, 6)
    legend = Legend.of([0] * 12, ["cluster 1"], ["#000000"], parents=parents, n_clusters=1).with_count(5)
    for action, first, second in edits:
        a, b = (legend.name(legend.keys[place % len(legend.keys)]) for place in (first, second))
        before = legend
        if action == "c":
            legend = legend.with_count(first + 1)
            assert all(
                legend.owners.count(key) == before.owners.count(key)
                for key in {*before.names, *before.halves}
            )
        elif action == "m" and a != b:
            legend = legend.merged(a, b)
        elif action == "s" and legend.can_split(legend.keys[first % len(legend.keys)]):
            legend = legend.split(a)
            assert len(legend.keys) == len(before.keys) + 1
        elif action == "r":
            legend = legend.renamed(a, f"name {second}")
        elif action == "t":
            key, name = legend.class_called(f"name {second}")
            marks = Marks.without_pixels("example", Examples(None, torch.tensor([first])))
            legend = legend.taught(
                Lesson(key, replace(marks, scene=second + 100 * len(legend.lessons))), name
            )
        assert len(set(map(legend.name, legend.keys))) == len(legend.keys)
        assert {lesson.key for lesson in legend.lessons} <= set(legend.names)
        assert before.colors.items() <= legend.colors.items()


def test_the_same_view_command_goes_on_from_its_edits(hsigraph):
    command = ("view", "cube.npy", "method=kmeans", "n_clusters=3", "hydra.run.dir=run")
    hsigraph(*command, "export=first")
    Viewer("run").rename("cluster 1", "clay")
    hsigraph(*command, "export=second")
    assert "clay" in Path("second/labels.hdr").read_text()
