"""Unmixing with the command, on mixtures whose fractions are known."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from support.mixtures import UTM, WAVELENGTHS, spectra_at, write_mixtures

from hsigraph.io import read_spectra
from hsigraph.rasters.georeference import Georeference
from hsigraph.runs import Run

NAMES = ["soil", "leaf", "water"]
LIBRARY = ["method=unmix", "method.endmembers=library.csv", "method.smoothing=0"]


def write_csv(path, rows):
    with Path(path).open("w", newline="") as stream:
        csv.writer(stream).writerows(rows)


def read_csv(path):
    with Path(path).open(newline="") as stream:
        return list(csv.DictReader(stream))


def metrics(folder="run"):
    return json.loads(Path(folder, "metrics.json").read_text())


@pytest.fixture
def truth(hsigraph):
    """Beside mixed.tif lies library.csv, which has finer bands."""
    nm = np.arange(400, 1000, 2.0)
    write_csv("library.csv", [["wavelength", *NAMES], *np.column_stack([nm, spectra_at(nm).T]).tolist()])
    return write_mixtures("mixed.tif")


@pytest.fixture
def run(hsigraph, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_KERNELS", "torch")  # compiling would take longer than all these tests

    def checked(*arguments, into="run"):
        code, out, err = hsigraph(*arguments, f"hydra.run.dir={into}")
        assert code == 0, err
        return out

    return checked


def test_a_library_gives_named_fractions_for_a_gis(run, truth):
    run("mixed.tif", *LIBRARY)
    with rasterio.open("run/fractions.tif") as dataset:
        assert list(dataset.descriptions) == NAMES
        assert (dataset.crs.to_epsg(), dataset.transform[:6]) == (32633, UTM.transform)
        found = np.moveaxis(dataset.read(), 0, 2)
    np.testing.assert_allclose(found, truth, atol=0.02)
    np.testing.assert_array_equal(np.load("run/fractions.npy"), found)
    labels = np.load("run/labels.npy")
    assert labels.flat[0] == -1
    np.testing.assert_array_equal(labels.flat[1:], found.argmax(2).flat[1:])
    with rasterio.open("run/residual.tif") as dataset:
        assert 0 < np.nanmax(dataset.read()) < 0.005

    for name in ("endmembers.csv", "endmembers.sli"):
        endmembers = read_spectra(f"run/{name}")
        assert endmembers.names == NAMES
        np.testing.assert_allclose(endmembers.wavelengths, WAVELENGTHS)
        np.testing.assert_allclose(endmembers.values, spectra_at(WAVELENGTHS), atol=0.005)
    hectares = [float(row["hectares"]) for row in read_csv("run/areas.csv")]
    np.testing.assert_allclose(hectares, 0.09 * np.nansum(found, (0, 1)), rtol=1e-5)
    report = Path("run/report.html").read_text()
    assert all(f"<figcaption>{name}</figcaption>" in report for name in [*NAMES, "residual"])
    assert "The worst fit" in report


def test_fractional_areas_are_on_the_ground(run, truth):
    north = 6378137 * np.log(np.tan(np.radians(45 + 60 / 2)))  # Web Mercator doubles lengths there
    write_mixtures("mixed.tif", grid=Georeference((30, 0, 0, 0, -30, north), "EPSG:3857"))
    run("mixed.tif", *LIBRARY, "report=false")
    totals = metrics()["fractions"]
    np.testing.assert_allclose(totals["areas"], 225 * np.array(totals["pixels"]), rtol=0.01)


def test_spectra_of_a_class_are_one_material(run, truth):
    rows = zip("abc", ["land", "land", "sea"], spectra_at(WAVELENGTHS).tolist(), strict=True)
    write_csv("library.csv", [["name", "class", *WAVELENGTHS], *([a, b, *values] for a, b, values in rows)])
    run("mixed.tif", *LIBRARY, "method.shade=false", "report=false")
    assert metrics()["names"] == ["land", "sea"]
    np.testing.assert_allclose(np.load("run/fractions.npy")[..., 1], truth[..., 2], atol=0.05)
    assert not Path("run/shade.tif").exists()


def test_a_library_that_ends_early_is_compared_where_it_reaches(run, truth):
    Path("short.csv").write_text("".join(Path("library.csv").read_text().splitlines(True)[:220]))
    run("mixed.tif", "method=unmix", "method.endmembers=short.csv", "library=library.csv")
    assert np.isnan(read_spectra("run/endmembers.sli").values[:, -1]).all()
    assert all(nearest[0]["angle"] < 0.005 for nearest in metrics()["suggestions"])


def test_blind_endmembers_are_scored_and_get_suggestions(run, truth):
    np.savez("truth.npz", abundances=truth, endmembers=spectra_at(WAVELENGTHS), names=NAMES)
    out = run("mixed.tif", "method=unmix", "truth=truth.npz", "library=library.csv", "crop=[0,20,1,24]")
    record = metrics()
    scores = record["scores"]
    order = [record["names"].index(row["endmember"]) for row in scores["per_material"]]
    errors = np.load("run/fractions.npy")[..., order] - truth[:, 1:]
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-3)
    assert scores["rmse"] < 0.1
    assert scores["angle"] < 3
    assert [record["suggestions"][label][0]["name"] for label in order] == NAMES
    assert record["supervision"] is None
    for text in (out, Path("run/report.html").read_text()):
        assert f"{scores['rmse']:.3f}" in text
        assert f"{scores['angle']:.2f}" in text


def test_named_materials_are_scored_by_name(run, truth):
    profile = {"width": 24, "height": 20, "count": 3, "dtype": "float32", "crs": UTM.crs}
    with rasterio.open("truth.tif", "w", transform=rasterio.Affine(*UTM.transform), **profile) as dataset:
        dataset.write(100 * np.moveaxis(truth, 2, 0))
        dataset.descriptions = ["Leaf", "Soil", "ice"]  # the first two are swapped
    run("mixed.tif", *LIBRARY, "truth=truth.tif", "report=false")
    leaf, _, ice = metrics()["scores"]["per_material"]
    assert (leaf["endmember"], ice["endmember"]) == ("leaf", None)
    assert leaf["rmse"] == pytest.approx(np.sqrt(np.nanmean((truth[..., 0] - truth[..., 1]) ** 2)), abs=0.01)
    assert ice["rmse"] == pytest.approx(np.sqrt(np.nanmean(truth[..., 2] ** 2)), rel=1e-3)


def test_a_table_gets_its_fractions_beside_its_samples(run, truth):
    fractions = truth[5]
    ids = [f"core {number}" for number in range(24)]
    spectra = fractions @ spectra_at(WAVELENGTHS)
    write_csv("cores.csv", [["id", *WAVELENGTHS], *([i, *row] for i, row in zip(ids, spectra, strict=True))])
    write_csv("weighed.csv", [["id", *NAMES], *([ids[row], *fractions[row]] for row in range(23, 0, -2))])
    run("cores.csv", *LIBRARY, "truth=weighed.csv", "true_endmembers=library.csv")
    rows = read_csv("run/samples.csv")
    assert [row["id"] for row in rows] == ids
    np.testing.assert_allclose([[float(row[name]) for name in NAMES] for row in rows], fractions, atol=0.02)
    assert np.load("run/fractions.npy").shape == (24, 3)
    assert metrics()["scores"]["rmse"] < 0.02
    assert metrics()["scores"]["angle"] < 0.1


def test_a_taught_map_gives_its_classes_to_another_scene(run, truth):
    pure = np.nan_to_num(truth).max(2) > 0.95
    np.save("plots.npy", np.where(pure, np.array([30, 10, 20])[truth.argmax(2)], 0))
    run("mixed.tif", "method.answers=plots.npy", "report=false", into="taught")
    other = write_mixtures("other.tif", seed=1)
    run("other.tif", "method=unmix", "method.endmembers=taught", "report=false")
    record = metrics()
    assert all(record[key] == metrics("taught")[key] for key in ("names", "codes", "colors"))
    order = [record["codes"].index(code) for code in (30, 10, 20)]
    assert np.nanmean(np.abs(np.load("run/fractions.npy")[..., order] - other)) < 0.06


def test_a_large_file_is_unmixed_in_strips(run, truth, monkeypatch):
    run("mixed.tif", "method=unmix", "n_clusters=3", "report=false", into="whole")
    monkeypatch.setattr("hsigraph.runs.inputs._LARGEST_WHOLE", 0)
    monkeypatch.setattr("hsigraph.runs.inputs._PREVIEW_PIXELS", 60)
    monkeypatch.setattr("hsigraph.runs.unmixing._STRIP_ROWS", 7)
    monkeypatch.setattr("hsigraph.runs.unmixing._STRIP_VALUES", 1)
    monkeypatch.setattr("hsigraph.report.mixture._STRIP_VALUES", 600)
    run("mixed.tif", "model=whole/model.npz")
    with rasterio.open("run/fractions.tif") as dataset:
        found = np.moveaxis(dataset.read(), 0, 2)
    np.testing.assert_allclose(found, np.load("whole/fractions.npy"), atol=1e-3)
    assert metrics()["fractions"]["areas"] == pytest.approx(metrics("whole")["fractions"]["areas"], rel=1e-3)
    assert metrics()["method"] == "unmix"
    np.testing.assert_array_equal(Run.open(Path("run")).mixture("cpu").thinned(3), found[::3, ::3])
    assert not list(Path("run").glob(".writing*"))


def test_a_campaign_shares_its_endmembers_and_sums_fractions(run, truth):
    other = write_mixtures("other.tif", (40, 24), seed=1)
    arguments = "mixed.tif", "other.tif", *LIBRARY, "block_gb=0.00006"
    assert "other: block 2 of 2" in run(*arguments)
    np.testing.assert_allclose(np.load("run/other/fractions.npy"), other, atol=0.02)
    for row, fractions in zip(read_csv("run/hectares.csv"), (truth, other), strict=True):
        found = [float(row[name]) for name in NAMES]
        np.testing.assert_allclose(found, 0.09 * np.nansum(fractions, (0, 1)), rtol=0.02)

    Path("library.csv").write_text(Path("library.csv").read_text().replace("soil", "sand"))
    run(*arguments)
    assert "sand" in read_csv("run/areas.csv")[0]


def test_a_sweep_compares_the_baselines(hsigraph, truth):
    np.savez("truth.npz", abundances=np.moveaxis(truth, 2, 0), endmembers=spectra_at(WAVELENGTHS))
    sweep = "-m", "mixed.tif", "truth=truth.npz", "method=vca,nfindr,kmeans", "hydra.sweep.dir=sweep"
    assert hsigraph(*sweep)[0] == 0
    vca, nfindr, kmeans = read_csv("sweep/summary.csv")
    assert all(float(row["rmse_mean"]) < 0.1 and float(row["angle_mean"]) < 3 for row in (vca, nfindr))
    assert not kmeans["rmse_mean"]
    assert float(kmeans["oa_mean"]) > 0.7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["method=unmix"], "n_clusters=N"),
        (["method=unmix", "n_clusters=3", "preprocess=snv"], "leave out preprocess"),
        ([*LIBRARY, "n_clusters=4"], "has 3 materials"),
        (["method=unmix", "method.endmembers=missing.csv"], "does not exist"),
        (["method=unmix", "method.endmembers=truth"], "names a library"),
        ([*LIBRARY, "truth=small.npy"], "fractions for 10 x 24"),
        ([*LIBRARY, "truth=halves.npy"], "sum to 0.5"),
        (["endmembers=library.csv"], "method=unmix method.endmembers=FILE"),
        (["method=vca", "+method.endmembers=library.csv"], "finds its own"),
        (["method=unmix", "model=missing.npz"], "does not exist"),
        (["method=unmix", "model=missing.npz", "method.shade=false"], "as it is"),
        (["true_endmembers=library.csv"], "Add method=unmix"),
    ],
)
def test_bad_input_gets_one_line(hsigraph, truth, arguments, message):
    np.save("small.npy", truth[:10])
    np.save("halves.npy", truth / 2)
    code, _, err = hsigraph("mixed.tif", *arguments)
    assert (code, err.count("\n")) == (1, 1)
    assert message in err


def test_a_full_disk_leaves_no_half_result(hsigraph, truth, monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=100))
    code, _, err = hsigraph("mixed.tif", *LIBRARY, "hydra.run.dir=run")
    assert code == 1
    assert "Free some space" in err
    assert [path.name for path in Path("run").iterdir()] == [".hydra"]
