"""The page, in Chromium."""

import io
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image

from experiments.benchmark.viewer import accuracy_after_prompts
from experiments.browser import CHROMIUM, screen, served
from hsigraph.cli import main
from hsigraph.methods import Auto
from hsigraph.metrics import score

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="no chromium on the PATH; on Debian: apt install chromium"
)
MARKUP = '<img src=x onerror="alert(1)">'


def test_from_clusters_to_an_exported_map(run, fields):
    before = {path.name: path.read_bytes() for path in run.iterdir() if path.is_file()}
    with screen() as user:
        page = user.page
        with served(run) as (url, _):
            user.open(url)
            user.click(20, 31)
            assert user.marked_pixel() == (20, 31)
            assert "; x " in page.inner_text("#where") and page.locator("#spectrum path").count() > 3

            colors = page.eval_on_selector_all("#legend [type=color]", "all => all.map(input => input.value)")
            page.locator("#count").fill("7")
            user.settle()
            assert len(user.names()) == 7
            assert [page.locator("#legend [type=color]").nth(i).input_value() for i in range(4)] == colors

            for place in (1, 5):
                page.locator("#legend [type=checkbox]").nth(place).check()
            user.press("m")
            page.locator("#legend .name").first.fill(MARKUP)
            user.press("Enter")
            assert user.names()[:2] == [MARKUP, "cluster 2"] and len(user.names()) == 6

            user.new_class("clay")
            page.mouse.move(*user.on_screen(40, 50))
            page.mouse.down()
            page.mouse.move(*user.on_screen(40, 54), steps=3)
            page.mouse.up()
            user.settle()
            taught = user.names()
            user.new_class("mistake")
            user.click(10, 20)
            assert "mistake" in user.names()
            user.press("Control+z")
            assert user.names() == taught and "clay" in taught

        with served(run) as (url, _):  # the first was killed
            user.open(url)
            assert user.names() == taught and page.is_enabled("#redo")
            page.locator("#opacity").fill("1")
            user.settle()
            shot = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
            x, y = (np.round(at).astype(int) for at in user.on_screen(*np.indices((48, 60))))
            exported = user.export()
            page.select_option("#layer", "novelty")
            page.mouse.wheel(0, -500)
            user.settle()
        assert user.problems == []

    with rasterio.open(exported / "labels.tif") as written:
        values, table = (
            written.read(1),
            np.array([written.colormap(1)[i][:3] for i in range(len(taught) + 1)]),
        )
    compared = values > 0
    compared[39:42, 49:56] = False  # the answer's ring is drawn over these
    np.testing.assert_array_equal(shot[y, x][compared], table[values][compared])
    assert {taught[value - 1] for value in values[40, 50:55]} == {"clay"}
    assert before == {name: (run / name).read_bytes() for name in before}


def test_35_prompts_name_the_contaminants_of_chicken(public_scene, seed):
    scene = public_scene("chicken")
    # The map that the viewer opens with, whose clusters are even given their best names.
    untaught = score(Auto(7, random_state=seed).fit_predict(scene), scene.truth)
    taught = accuracy_after_prompts(scene, 35, seed)
    assert taught > untaught.aa + 0.05
    assert taught >= 0.81


def test_a_campaign_with_a_library(fields, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", fields.cube[:24])
    np.save("b.npy", fields.cube[24:])
    np.save("library.npy", [np.nanmean(fields.cube[fields.truth == c], 0) for c in range(1, 5)])
    assert main(["a.npy", "b.npy", "n_clusters=4", "library=library.npy", "hydra.run.dir=all"]) == 0
    with screen() as user, served("all") as (url, _):
        user.open(url)
        assert user.names() == [f"cluster {n}" for n in range(1, 5)]
        user.page.locator(".suggestions button").first.click()
        user.press(".")
        assert user.names()[0].startswith("spectrum")
        assert user.page.input_value("#sheet") == "b"
        assert user.names()[0] in Path(user.export(), "areas.csv").read_text()
        assert user.problems == []
