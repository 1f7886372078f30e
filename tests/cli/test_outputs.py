import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import rasterio
import spectral
from jinja2 import Template
from support.files import CRS, TRANSFORM, gdal

from hsigraph import read_scene
from hsigraph.io import read_spectra
from hsigraph.runs import inputs

RUN = ("n_clusters=3", "hydra.run.dir=run")


@pytest.mark.parametrize(("source", "driver"), [("a.tif", "GTiff"), ("a.img", "ENVI")])
@pytest.mark.parametrize("angle", [0, 27])
def test_maps_open_in_a_gis_where_the_input_lies(hsigraph, stripes, source, driver, angle):
    transform = TRANSFORM * rasterio.Affine.rotation(angle)
    gdal(
        source,
        np.pad(stripes.cube, [(2, 2), (2, 2), (0, 0)], constant_values=-1),
        driver,
        transform,
        nodata=-1,
    )
    assert hsigraph(source, "method=kmeans", "crop=[1,28,0,34]", *RUN)[0] == 0
    labels = np.load("run/labels.npy")
    assert (labels[1:-2, 2:-2] >= 0).sum() == (labels >= 0).sum() == 720
    for name in ("labels.tif", "labels.img"):
        with rasterio.open(f"run/{name}") as written:
            assert written.transform.almost_equals(transform * rasterio.Affine.translation(0, 1))
            assert (written.crs, written.nodata) == (CRS, 0)
            assert len({written.colormap(1)[value] for value in range(4)}) == 4
            np.testing.assert_array_equal(written.read(1), labels + 1)
    np.testing.assert_array_equal(spectral.open_image("run/labels.hdr").read_band(0), labels + 1)
    means = [stripes.cube[labels[1:-2, 2:-2] == label].mean(0) for label in range(3)]
    np.testing.assert_allclose(read_spectra("run/spectra.csv").values, means, rtol=1e-5)
    assert "0.096" in Path("run/report.html").read_text()  # hectares: 240 pixels of 4 square metres


@pytest.mark.parametrize(("kind", "name"), [("geotiff", "restored.tif"), ("envi", "restored.img")])
def test_the_restored_cube_reads_back(hsigraph, kind, name):
    assert (
        hsigraph("crop=[0,20,0,25]", "method=kmeans", "restore=interpolate", f"restored_format={kind}", *RUN)[
            0
        ]
        == 0
    )
    written = read_scene(f"run/{name}")
    np.testing.assert_array_equal(written.cube, np.load("run/restored.npy"))
    assert written.wavelengths[0] == pytest.approx(400.02)


def test_a_person_answers_in_a_spreadsheet(hsigraph, stripes):
    gdal("a.tif", stripes.cube)
    arguments = ("a.tif", "method=active_dlss", "method.n_queries=6", "crop=[2,24,0,30]", *RUN)
    assert "queries.csv" in hsigraph(*arguments)[1]
    assert "Pixels to name" in Path("run/report.html").read_text()
    rows = list(csv.DictReader(Path("run/queries.csv").read_text().splitlines()))
    names = ["=1+1", "<script>alert(1)</script>", "forêt, $\\x$"]
    for row in rows:
        assert (float(row["x"]), float(row["y"])) == TRANSFORM * (
            int(row["column"]) + 0.5,
            int(row["row"]) + 0.5,
        )
        row["class"] = names[stripes.truth[int(row["row"]), int(row["column"])] - 1]
    rows[-1]["class"] = ""
    lines = ["My answers", ";".join(rows[0]), *(";".join(row.values()) for row in rows)]
    Path("my answers.csv").write_text("\r\n".join(lines), encoding="utf-16")

    assert hsigraph(*arguments, "method.answers=my answers.csv")[0] == 0
    named = read_scene("run/labels.tif", truth="run/labels.tif")
    assert [named.class_names[value] for value in named.truth[9, [3, 15, 27]]] == names
    assert len(spectral.open_image("run/labels.hdr").metadata["class names"]) == 4
    page = Path("run/report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "'=1+1" in Path("run/spectra.csv").read_text()


def test_the_report_stands_alone_and_its_command_repeats_the_run(hsigraph):
    Path("cube.npy").rename("my cube, (1).npy")
    hsigraph("my cube, (1).npy", "truth=gt.npy", "bands=0-3,6", "method=dlss", "seed=4", *RUN)
    page = Path("run/report.html").read_text()
    first = json.loads(Path("run/metrics.json").read_text())
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 4
    assert hsigraph(*shlex.split(first["command"])[1:], "hydra.run.dir=again")[0] == 0
    assert json.loads(Path("again/metrics.json").read_text())["config"] == first["config"]


def test_an_earlier_result_is_kept_and_a_failed_write_changes_nothing(hsigraph, monkeypatch):
    def contents(name):
        return {path.name: path.read_bytes() for path in Path(name).iterdir() if path.is_file()}

    hsigraph("cube.npy", "method=apgl", *RUN)
    first = contents("run")
    with monkeypatch.context() as patch:
        patch.setattr(Template, "render", lambda *_, **values: Path("no/such/folder").read_text())
        assert hsigraph("cube.npy", "method=kmeans", *RUN)[0] == 1
    assert contents("run") == first
    assert "previous-1" in hsigraph("cube.npy", "method=kmeans", *RUN)[2]
    assert contents("run/previous-1") == first
    assert "restored.npy" not in contents("run")


def test_the_record_has_the_keys_and_the_config_of_version_0_2(hsigraph):
    stored = json.loads((Path(__file__).parents[1] / "fixtures/version2/run/metrics.json").read_text())
    hsigraph("cube.npy", "+note=mine", *RUN)
    record = json.loads(Path("run/metrics.json").read_text())
    assert set(stored) <= set(record)
    assert stored["config"].items() <= record["config"].items()
    assert record["config"]["note"] == "mine"


def test_a_table_of_spectra(hsigraph, stripes):
    np.savetxt("table.csv", stripes.cube.reshape(-1, 12), delimiter=",")
    assert hsigraph("table.csv", "method=dl", *RUN)[0] == 0
    assert np.load("run/labels.npy").shape == (720,)


def test_info(hsigraph, stripes):
    stripes.cube[:6] = -1
    gdal("a b.tif", stripes.cube, nodata=-1)
    code, out, _ = hsigraph("info", "a b.tif")
    assert code == 0
    assert all(
        fact in out for fact in ("24 rows x 30 columns x 12 bands", "float32", "25.0%", "UTM zone 33N")
    )
    assert hsigraph("info")[0] == 1


def test_a_large_file_goes_in_windows_and_its_model_serves_another(hsigraph, stripes, monkeypatch):

    monkeypatch.setattr(inputs, "_LARGEST_WHOLE", 0)
    monkeypatch.setattr(inputs, "_PREVIEW_PIXELS", 200)
    Path("answers.csv").write_text("row,column,class\n23,29,maize")
    assert (
        hsigraph("cube.npy", "truth=gt.npy", "method.answers=answers.csv", "method.n_queries=2", *RUN)[0] == 0
    )
    assert np.load("run/confidence.npy").shape == np.load("run/novelty.npy").shape == (24, 30)
    np.save("other.npy", stripes.cube[:10, ::-1])
    assert hsigraph("other.npy", "model=run/model.npz", "hydra.run.dir=next")[0] == 0
    labels = np.load("next/labels.npy")
    np.testing.assert_array_equal(labels, np.load("run/labels.npy")[:10, ::-1])
    assert json.loads(Path("next/metrics.json").read_text())["names"][labels[0, 0]] == "maize"


def test_the_default_method_from_a_sensor_file_to_the_report(hsigraph, stripes):
    gdal("a.img", stripes.cube, "ENVI")
    code, out, _ = hsigraph("a.img", "hydra.run.dir=run")
    record = json.loads(Path("run/metrics.json").read_text())
    page = Path("run/report.html").read_text()
    assert (code, record["n_clusters"], len(record["other_counts"])) == (0, 3, 2)
    assert f"n_clusters={record['other_counts'][0]}" in out
    assert all(text in page for text in ("The hierarchy of clusters", 'alt="novelty"', "next best"))
    for layer in ("confidence", "novelty"):
        with rasterio.open(f"run/{layer}.tif") as written:
            assert written.transform == TRANSFORM
            np.testing.assert_array_equal(written.read(1), np.load(f"run/{layer}.npy"))

    np.save("changed.npy", stripes.cube[..., ::-1])
    assert "unlike every cluster" in hsigraph("changed.npy", "model=run", "hydra.run.dir=next")[2]
    assert "unlike every cluster" in Path("next/report.html").read_text()
    assert "regions" in hsigraph("a.img", "method.use_location=true", *RUN)[1]


def test_a_model_of_format_1_serves_the_command(hsigraph):
    fixtures = Path(__file__).parents[1] / "fixtures/version1"
    expected = np.load(fixtures / "expected.npz")
    np.save("old.npy", expected["cube"])
    assert hsigraph("old.npy", f"model={fixtures / 'nodes.npz'}", "hydra.run.dir=run")[0] == 0
    assert hsigraph("old.npy", "model=run", "hydra.run.dir=again")[0] == 0
    np.testing.assert_array_equal(np.load("again/labels.npy"), expected["nodes_same_labels"])


def test_the_record_and_the_report_say_how_firm_each_cluster_is(hsigraph):
    assert hsigraph("cube.npy", "n_clusters=3", "hydra.run.dir=run")[0] == 0
    firmness = json.loads(Path("run/metrics.json").read_text())["firmness"]
    assert len(firmness) == 3
    assert min(firmness) > 0.9
    assert f"<td>{firmness[0]:.2f}</td>" in Path("run/report.html").read_text()
