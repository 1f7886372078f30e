"""What counts as a run's input: patterns, lists, and the sidecars that change how a file is read."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import spectral
from support.files import band_files, envi, gdal, vrt
from support.products import LANDSAT, NM, dlr, landsat, sentinel2

from hsigraph import DataWarning, InputError
from hsigraph.io import open_scene, sources
from hsigraph.io.writing import write_labels
from hsigraph.runs import Run, Settings, fingerprint
from hsigraph.runs.earlier import as_version_2_read_it
from hsigraph.view import Viewer

QUICK = ("method=kmeans", "n_clusters=3", "report=false")
CAMPAIGN = ("n_clusters=3", "report=false", "hydra.run.dir=all")
NO_DATA = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>'


@pytest.fixture
def counts(stripes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return (stripes.cube * 1000).astype(np.int16)


def test_every_sidecar_counts_when_it_comes_and_when_it_changes(counts):
    gdal("a.tif", counts)
    vrt(Path("inner.vrt"), counts[..., :1])
    Path("outer.vrt").write_text(Path("inner.vrt").read_text().replace("bands/B1.tif", "inner.vrt"))
    gdal("esri.bil", counts, "EHdr")
    np.save("b.npy", counts)
    Path("soil.txt").write_text("splib07a Record=1: soil\n0.5\n")
    safe = sentinel2()
    sidecars = [
        ("a.tif", "a.tif.aux.xml", NO_DATA),
        ("a.tif", "a.tfw", "7\n0\n0\n-1\n0\n0"),
        ("a.tif", "a.tif.msk", "7"),
        ("a.tif", "a.stac.json", '{"id": 7}'),
        ("b.npy", "b.wvl", "7"),
        ("esri.bil", "esri.prj", "7"),
        ("outer.vrt", "bands/B1.tif.aux.xml", NO_DATA),
        ("bands/B*.tif", "bands/B1.tfw", "7"),
        ("soil.txt", "splib07a_Wavelengths.txt", "splib07a Record=7"),
        (dlr(counts) / "ENMAP01-SPECTRAL_IMAGE.tif", "ENMAP01/ENMAP01-METADATA.xml", "<a>7</a>"),
        (landsat() / "*SR_B*", f"{LANDSAT}/{LANDSAT}_MTL.txt", "7"),
        (safe / "GRANULE/L_T33TUL/IMG_DATA/R20m", safe / "MTD_MSIL2A.xml", "<a>7</a>"),
    ]
    for path, sidecar, text in sidecars:
        stamps = [(sources.digest_of(Path(path)), fingerprint([], [Path(path)]))]
        for content in (text, text.replace("7", "8")):
            Path(sidecar).write_text(content)
            stamps.append((sources.digest_of(Path(path)), fingerprint([], [Path(path)])))
        assert [len(set(kind)) for kind in zip(*stamps, strict=True)] == [3, 3], sidecar


def test_all_that_gdal_opens_is_declared(counts):
    gdal("a.png", counts[..., :3].astype(np.uint8), "PNG", worldfile="YES")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        gdal("b.tif", counts, profile="baseline", tfw="YES")
        with rasterio.open("b.tif", "r+") as file:
            file.write_mask(counts[..., 0] > 0)
    for name in ("a.png", "b.tif"):
        with rasterio.open(name) as file:
            assert len(file.files) > 1
            assert {Path(each).name for each in file.files} <= {
                each.name for each in sources.files_of(Path(name))
            }


def test_a_sweep_and_the_viewer_notice_a_sidecar_but_not_a_gis_s_statistics(hsigraph, counts):
    gdal("a.tif", counts)
    sweep = ("-m", "a.tif", *QUICK, "hydra.sweep.dir=sweep")
    hsigraph(*sweep)
    with rasterio.open("a.tif") as file:
        file.stats()
    assert Path("a.tif.aux.xml").exists() and "skipped" in hsigraph(*sweep)[1]
    assert not Run.open(Path("sweep/0")).notes
    Path("a.tif.aux.xml").write_text(NO_DATA)
    with pytest.raises(InputError, match="has changed"):
        Run.open(Path("sweep/0"))
    assert "skipped" not in hsigraph(*sweep)[1]


def test_a_run_of_version_2_opens_as_it_was_made(hsigraph, counts):
    """That version knew neither DESIS's gains nor blank bands, and its digest is of the image alone."""
    counts[..., :3] = 0
    image = dlr(counts, "DESIS") / "DESIS-SPECTRAL_IMAGE.tif"
    np.save("raw.npy", counts)
    hsigraph("raw.npy", *QUICK, "hydra.run.dir=run")
    record = json.loads(Path("run/metrics.json").read_text())
    record["config"]["file"] = str(image)
    record["input_digest"] = hashlib.sha256(b"%d" % image.stat().st_size + image.read_bytes()).hexdigest()
    Path("run/metrics.json").write_text(json.dumps(record))
    with pytest.warns(DataWarning, match="zero everywhere"):
        run = Run.open(Path("run"))
    np.testing.assert_array_equal(run.source.window().cube, counts)
    assert "Run it again" in run.notes[0]
    with pytest.warns(DataWarning, match="zero everywhere"):
        exported = Run.open(Viewer("run").export())
    np.testing.assert_array_equal(exported.source.window().cube, counts)


def test_a_landsat_run_of_version_2_keeps_the_layers_that_it_stacked(counts):
    top = landsat()
    earlier = as_version_2_read_it(
        open_scene(top), Settings(file=str(top), corrupt={}, patch_grid=[], method={}, others={})
    )
    assert earlier.window().cube[0, 1].tolist() == [8001, 9001, 10001, 11001, 12001, 13001]


def test_a_pattern_for_cubes_is_a_campaign_whose_bands_are_matched_by_wavelength(hsigraph, counts):
    by_detector = [0, 1, 2, 4, 6, 3, 5, 7, 8, 9, 10, 11]
    envi("line1.hdr", counts, wavelength=NM.tolist())
    envi("line2.hdr", counts[..., by_detector], wavelength=NM[by_detector].tolist())
    assert hsigraph("line*.hdr", *CAMPAIGN)[0] == 0
    np.testing.assert_array_equal(np.load("all/line1/labels.npy"), np.load("all/line2/labels.npy"))
    assert "labelled earlier" in "".join(hsigraph("line*.hdr", *CAMPAIGN)[1:])
    Path("line2.img.aux.xml").write_text(NO_DATA)
    assert "Fitting one model" in "".join(hsigraph("line*.hdr", *CAMPAIGN)[1:])


def test_a_pattern_in_a_sweep_and_a_pattern_for_bands(hsigraph, counts):
    band_files(Path("bands"), counts)
    assert hsigraph("bands/B*.tif", *QUICK, "hydra.run.dir=run")[0] == 0
    assert json.loads(Path("run/metrics.json").read_text())["shape"] == [24, 30, 12]
    shutil.copy("cube.npy", "cube2.npy")
    assert hsigraph("-m", "cube*.npy", *QUICK, "hydra.sweep.dir=sweep")[0] == 0
    assert len(list(Path("sweep").glob("*/labels.npy"))) == 2


def test_a_list_from_windows(hsigraph, counts):
    Path("lines.txt").write_bytes(b"flight\\a.hdr\r\nflight\\b.hdr\r\n")
    assert "list of files, but they were not found" in hsigraph("lines.txt", *CAMPAIGN)[2]
    Path("flight").mkdir()
    for name in "ab":
        envi(f"flight/{name}.hdr", counts)
    assert hsigraph("lines.txt", *CAMPAIGN)[0] == 0 and Path("all/b/labels.npy").exists()


def test_a_name_in_an_envi_header_is_kept_or_its_change_is_told(tmp_path):
    colors = np.zeros((2, 3), np.uint8)
    with pytest.warns(DataWarning, match=r"labels.hdr 'clay, wet' is 'clay; wet'\."):
        write_labels(tmp_path, np.eye(2, dtype=int), None, ["pH = 7", "clay, wet"], colors)
    assert spectral.open_image(str(tmp_path / "labels.hdr")).metadata["class names"][1:] == [
        "pH = 7",
        "clay; wet",
    ]
