"""What the command says of its input, and how it ends when the machine gets in its way."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from support.files import band_files, envi, gdal

from hsigraph.io.containers.gdal import quietly

QUICK = ("method=kmeans", "n_clusters=3", "hydra.run.dir=run")


def test_every_run_and_info_say_how_the_file_was_read(hsigraph, stripes):
    cube = (1000 * stripes.cube).astype(np.int16)
    cube[:6] = -99
    envi("a.hdr", cube, bbl=[0] + [1] * 11, **{"data ignore value": -99, "reflectance scale factor": 1000})
    told = [hsigraph("info", "a.hdr", "bands=0-10")[1], hsigraph("a.hdr", "bands=0-10", *QUICK)[1]]
    told += [Path("run", name).read_text().replace("&#39;", "'") for name in ("run.log", "report.html")]
    told += [json.dumps(json.loads(Path("run/metrics.json").read_text())["reading"])]
    for fact in (
        "ENVI bil",
        "0 (flagged by the header's bbl); 11 (not asked for)",
        "0.001",
        "value -99; 25.0%",
    ):
        assert all(fact in text for text in told)
    assert "(24, 30, 12) is (rows, columns, bands), as assumed" in hsigraph("info", "cube.npy")[1]


def test_relative_paths_survive_chdir_and_a_changed_band_reruns_a_sweep(hsigraph, stripes):
    band_files(Path("bands"), stripes.cube)
    assert hsigraph("bands/B*.tif", "truth=gt.npy", "hydra.job.chdir=true", "report=false", *QUICK)[0] == 0
    assert json.loads(Path("run/metrics.json").read_text())["scores"]["oa"] == 1
    sweep = ("-m", "bands", *QUICK[:2])
    assert ["skipped" in hsigraph(*sweep)[1] for _ in range(2)] == [False, True]
    gdal("bands/B3.tif", stripes.cube[..., :1])
    assert "skipped" not in hsigraph(*sweep)[1]


@pytest.mark.parametrize(
    "grid", [(2, 0.7, 5e5, 0, -2, 4e6), (1.6, 3, 5e5, 1.2, -4, 4e6)], ids=["sheared", "turned"]
)
def test_an_envi_map_is_never_misplaced(hsigraph, stripes, grid):
    gdal("a.tif", stripes.cube, transform=rasterio.Affine(*grid))
    assert "labels.img has none" in hsigraph("a.tif", "report=false", *QUICK)[2]
    with quietly(), rasterio.open("run/labels.tif") as tiff, rasterio.open("run/labels.img") as image:
        assert (tiff.transform[:6], image.transform.is_identity) == (grid, True)


def test_too_few_clusters_and_too_many_components_are_warned_of(hsigraph):
    blobs = np.random.default_rng(0).normal(size=(4, 1, 5))
    np.save("alike.npy", blobs.repeat(10, 1))
    assert "made 4 clusters, not the 6" in hsigraph("alike.npy", "report=false", *QUICK, "n_clusters=6")[2]
    np.save("apart.npy", (blobs + 0.01 * np.random.default_rng(0).normal(size=(4, 40, 5))).reshape(-1, 5))
    for method in (["method=sc_knn", "method.affinity.n_neighbors=8"], ["method=dl", "method.n_neighbors=8"]):
        assert "4 connected components" in hsigraph("apart.npy", "n_clusters=2", "report=false", *method)[2]


def test_a_full_disk_ends_in_one_line(hsigraph):
    limited = "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (12000, 12000));"
    limited += "from hsigraph.cli import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-B", "-c", limited, "cube.npy", "hydra.run.dir=run"], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: Cannot write the results")
    assert "Traceback" not in done.stderr
    assert [path.name for path in Path("run").iterdir()] == [".hydra"]


@pytest.mark.parametrize("module", ["omegaconf", "torch"])
def test_ctrl_c_while_libraries_load(hsigraph, module):
    script = f"""
import signal, sys
class Interrupter:
    def find_spec(self, name, *_):
        if name == "{module}":
            try:
                signal.raise_signal({signal.SIGINT})
            except KeyboardInterrupt:
                raise ImportError("as a compiled module reports it") from None
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
from hsigraph.cli import main
sys.exit(main(["cube.npy"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")
