"""An unmixing in the viewer."""

import json

import numpy as np
import pytest
import rasterio
from support.mixtures import write_mixtures

from experiments.browser import CHROMIUM, screen
from hsigraph.cli import main
from hsigraph.io import read_scene
from hsigraph.methods import Unmixer
from hsigraph.report import FRACTION_SCALE, shade
from hsigraph.view import Viewer


@pytest.fixture
def fractions(tmp_path, monkeypatch):
    """Those that the folder ``run`` holds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HSIGRAPH_KERNELS", "torch")
    write_mixtures("mixed.tif")
    assert main(["mixed.tif", "method=unmix", "n_clusters=3", "report=false", "hydra.run.dir=run"]) == 0
    return np.load("run/fractions.npy")


def test_each_fraction_is_a_layer_and_a_pixel_has_its_fit(fractions):
    viewer = Viewer("run")
    assert viewer.layers == ["image", "map", "fraction 1", "fraction 2", "fraction 3", "residual"]
    np.testing.assert_array_equal(
        viewer.tile("fraction 2", 1, 0, 0), shade(fractions[::2, ::2, 1], FRACTION_SCALE)
    )
    pixel = viewer.inspect(7, 9)
    assert list(pixel["fractions"].values()) == pytest.approx(fractions[7, 9])
    misfit = np.sqrt(np.mean((pixel["fit"] - pixel["spectrum"]) ** 2))
    assert misfit == pytest.approx(pixel["residual"], abs=1e-5)
    assert "fit" not in viewer.inspect(0, 0)


def test_an_export_has_the_new_names_and_adds_what_was_merged(fractions):
    viewer = Viewer("run")
    viewer.rename("endmember 3", "land")
    viewer.merge("endmember 1", "land")
    folder = viewer.export()
    expected = np.stack([fractions[..., 1], fractions[..., 0] + fractions[..., 2]], 2)
    with rasterio.open(folder / "fractions.tif") as dataset:
        assert dataset.descriptions == ("endmember 2", "land")
        np.testing.assert_allclose(np.moveaxis(dataset.read(), 0, 2), expected, atol=1e-6)
    largest = np.where(np.isnan(expected[..., 0]), -1, expected.argmax(2))
    np.testing.assert_array_equal(np.load(folder / "labels.npy"), largest)
    np.testing.assert_array_equal(viewer.labels(), largest)
    np.testing.assert_allclose(Unmixer.load(folder).transform(read_scene("mixed.tif")), expected, atol=1e-4)
    areas = json.loads((folder / "metrics.json").read_text())["fractions"]["areas"]
    np.testing.assert_allclose(viewer.workspace.current.areas[0], areas, rtol=1e-5)


@pytest.mark.skipif(not CHROMIUM, reason="no chromium on the PATH; on Debian: apt install chromium")
def test_the_page_names_the_layers_and_draws_the_fit(fractions, serve):
    Viewer("run").rename("endmember 2", "leaf")
    with screen() as user:
        user.open(serve("run"))
        user.page.select_option("#layer", label="leaf: fraction")
        row, col = np.unravel_index(np.nanargmin(np.abs(fractions[..., 1] - 0.6)), fractions.shape[:2])
        user.click(int(row), int(col))
        assert f"{fractions[row, col, 1]:.0%} leaf" in user.page.inner_text("#where")
        assert "its fitted mixture" in user.page.inner_text("#curves")
