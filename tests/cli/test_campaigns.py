import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.files import gdal

from hsigraph.datasets import synthetic_scene
from hsigraph.methods import Auto
from hsigraph.metrics import score
from hsigraph.models import SceneSample
from hsigraph.view import Viewer

SCENE = synthetic_scene(60, 40, n_bands=24, n_materials=4, contrast=0.6, patch_scale=6)
FILES = ("a.tif", "b c.tif", "d.tif")
NAMES = ("a", "b c", "d")
ALL = (*FILES, "n_clusters=4", "hydra.run.dir=all")


@pytest.fixture(autouse=True)
def _strips(hsigraph):
    for name, strip in zip(FILES, np.split(SCENE.cube, 3), strict=True):
        gdal(name, strip)


def labels(folder="all"):
    return np.concatenate([np.load(f"{folder}/{name}/labels.npy") for name in NAMES])


def table(path):
    return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))


def test_one_legend_and_its_areas(hsigraph, seed):
    assert hsigraph(*ALL, f"seed={seed}")[0] == 0
    assert score(labels(), SCENE.truth).oa > 0.95
    expected = [
        [name, *map(str, np.bincount(part.ravel(), minlength=4))]
        for name, part in zip(NAMES, np.split(labels(), 3), strict=True)
    ]
    assert table("all/areas.csv") == [["file", *(f"cluster {n}" for n in range(1, 5))], *expected]
    assert float(table("all/hectares.csv")[1][1]) == pytest.approx(int(expected[0][1]) * 4 / 1e4)
    assert [int(row[3]) for row in table("all/legend.csv")[1:]] == np.bincount(labels().ravel()).tolist()
    assert Path("all/report.html").read_text().count("<figure>") == 3
    np.testing.assert_array_equal(Auto.load("all").predict(SCENE.cube[:20]), labels()[:20])
    command = json.loads(Path("all/b c/metrics.json").read_text())["command"]
    assert hsigraph(*shlex.split(command)[1:], "hydra.run.dir=one")[0] == 0
    np.testing.assert_array_equal(np.load("one/labels.npy"), labels()[20:40])


@pytest.mark.parametrize(
    "more", [["block_gb=0.00003"], ["launcher=joblib"], ["model=all/model.npz", "n_clusters=null"]], ids=str
)
def test_a_list_blocks_and_launchers_give_the_same_labels(hsigraph, more):
    hsigraph(*ALL)
    Path("lists").mkdir()
    Path("lists/all.txt").write_text(
        '# June\r\n../a.tif\r\n\r\n"../b c.tif"\r\nd.tif \r\n', "utf-16", newline=""
    )
    code, out, _ = hsigraph("lists/all.txt", "n_clusters=4", *more, "hydra.run.dir=other")
    assert code == 0 and ("a: block 3 of 3" in out) == ("block" in more[0])
    np.testing.assert_array_equal(labels("other"), labels())


def test_bad_files_are_listed_and_the_rest_finish(hsigraph, seed):
    Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:3000])
    np.save("other.npy", SCENE.cube[..., :9])
    code, _, err = hsigraph("other.npy", "cut.tif", "absent.hdr", *ALL, f"seed={seed}")
    assert code == 1 and "3 of 6 files have no map" in err
    assert all(
        text in Path("all/report.html").read_text()
        for text in ("another sensor", "cut.tif", "does not exist")
    )
    assert score(labels(), SCENE.truth).oa > 0.95


def test_a_stopped_campaign_goes_on_in_its_own_folder_with_its_own_model(hsigraph, monkeypatch):
    def stop_at_the_second(method, scene, predict_maps=Auto.predict_maps):
        if scene.name.startswith("b c"):
            raise KeyboardInterrupt
        return predict_maps(method, scene)

    hsigraph(*ALL)
    with monkeypatch.context() as patch:
        patch.setattr(Auto, "predict_maps", stop_at_the_second)
        assert hsigraph(*ALL[:-1])[0] == 130
    monkeypatch.delattr(Auto, "fit_model")
    code, out, _ = hsigraph(*ALL[:-1])
    assert code == 0 and "a was labelled earlier" in out and "d was" not in out
    np.testing.assert_array_equal(labels(*Path("outputs").iterdir()), labels())


def test_the_fit_takes_the_samples_that_planning_read(hsigraph, monkeypatch):
    def fit_and_note(method, scenes, fit_model=Auto.fit_model):
        given.extend(scenes)
        return fit_model(method, scenes)

    given = []
    monkeypatch.setattr(Auto, "fit_model", fit_and_note)
    assert hsigraph(*ALL)[0] == 0
    assert [type(scene) for scene in given] == [SceneSample] * len(FILES)


def test_files_of_one_name_get_folders_of_their_own(hsigraph):
    for day, name in zip(("june", "july"), FILES, strict=False):
        Path(day).mkdir()
        Path(name).rename(f"{day}/scan.tif")
    assert hsigraph("june/scan.tif", "july/scan.tif", "hydra.run.dir=all")[0] == 0
    assert [row[0] for row in table("all/areas.csv")[1:]] == ["june_scan", "july_scan"]


def test_a_file_with_much_that_is_new_is_pointed_out(hsigraph):
    hsigraph("a.tif", "n_clusters=4", "hydra.run.dir=run")
    gdal("d.tif", SCENE.cube[40:, :, ::-1])
    out = hsigraph("a.tif", "d.tif", "model=run/model.npz", "hydra.run.dir=all")[1]
    assert "Much is novel in d" in out and "novel in a" not in out
    assert "unlike every cluster in d (" in Path("all/report.html").read_text()


@pytest.mark.parametrize(("more", "remedy"), [("method=kmeans", "Add -m"), ("method.n_queries=3", "viewer")])
def test_what_needs_one_file_is_refused(hsigraph, more, remedy):
    code, _, err = hsigraph(*ALL, more)
    assert code == 1 and remedy in err


def test_an_answer_in_one_file_holds_for_all(hsigraph):
    hsigraph(*ALL)
    view = Viewer("all")
    clusters = labels()
    view.teach([(10, 10)], "clay", sheet=2)
    exported = view.export()
    np.testing.assert_array_equal(labels(exported) == view.names.index("clay"), clusters == clusters[50, 10])
    assert "clay" in table(exported / "areas.csv")[0]
    assert "clay" in Viewer(exported).names


def test_a_mended_file_joins_an_edited_campaign_and_a_new_fit_keeps_the_old_whole(hsigraph):
    whole = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(whole[:3000])
    hsigraph(*ALL)
    view = Viewer("all")
    view.teach([(10, 10)], "clay", sheet=1)
    assert "a.tif has no map" in view.notes[0]
    Path("a.tif").write_bytes(whole)
    assert hsigraph(*ALL)[0] == 0
    np.testing.assert_array_equal(Viewer("all").labels(sheet=2), view.labels(sheet=1))
    assert hsigraph(*FILES[:2], "n_clusters=2", "hydra.run.dir=all")[0] == 0
    assert not Path("all/d").exists()
    np.testing.assert_array_equal(Viewer("all/previous-1").labels(sheet=2), view.labels(sheet=1))


def test_a_header_and_its_data_are_one_image(hsigraph):
    gdal("e.img", SCENE.cube[:20], "ENVI")
    assert hsigraph("e.hdr", "e.img", "d.tif", "hydra.run.dir=all")[0] == 0
    assert [row[0] for row in table("all/areas.csv")[1:]] == ["e", "d"]
