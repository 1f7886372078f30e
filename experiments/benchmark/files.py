"""Reading in windows: the default method's peak memory at ten times the pixels, in each format"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import h5py
import numpy as np
import rasterio
import tifffile
import zarr

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row

REPEATS = "One run each"
ROWS = 600
COLS = 1000
BANDS = 20
OUTPUT_BYTES = 18  # for each pixel: its label, confidence, novelty and leaf

_FIT = """
import sys
from hsigraph.io import open_scene
from hsigraph.methods import Auto
from hsigraph.kernels.dispatch import large_work
with large_work():  # or only the larger file would load numba
    Auto(8, random_state=0).fit(open_scene(sys.argv[1]))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def image(path: Path, planes: np.ndarray, driver: str, **options: object) -> None:
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(2, 0, 5e5, 0, -2, 4e6)}
    with rasterio.open(
        path, "w", driver, *planes.shape[::-1], dtype=planes.dtype, **place, **options
    ) as file:
        file.write(planes)


def folder(path: Path, planes: np.ndarray) -> None:
    path.mkdir()
    for band, plane in enumerate(planes):
        image(path / f"B{band}.tif", plane[None], "GTiff")


def variables(path: Path, planes: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file.update({f"Band{band}": plane for band, plane in enumerate(planes)})


WRITERS = {
    ("Multi-page TIFF", "pages.tif"): lambda path, planes: tifffile.imwrite(
        path, planes, compression="zlib", compressionargs={"level": 1}
    ),
    ("ESRI BIL", "esri.bil"): lambda path, planes: image(path, planes, "EHdr"),
    ("Zarr", "cube.zarr"): lambda path, planes: zarr.create_array(
        path, data=planes, chunks=(BANDS, 256, 256), dimension_names=["band", "y", "x"]
    ),
    ("A variable for each band", "variables.nc"): variables,
    ("A file for each band", "folder"): folder,
}


def peak_of_a_fit(name: str, write: Callable, planes: np.ndarray) -> float:
    """In MB."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        write(path, planes)
        return int(subprocess.check_output([sys.executable, "-c", _FIT, path])) * 1024 / 1e6


def run(bench: Bench) -> Iterator[Row]:
    block = enlarged_pines(ROWS, COLS)[..., :: 200 // BANDS].transpose(2, 0, 1).astype(np.int16)
    outputs = 9 * ROWS * COLS * OUTPUT_BYTES / 1e6
    for (title, name), write in WRITERS.items():
        small = peak_of_a_fit(name, write, block)
        large = peak_of_a_fit(name, write, np.tile(block, (1, 10, 1)))
        yield {
            "Format": title,
            "Growth of the peak memory": f"{large - small:.0f} MB",
            "Growth of the outputs": f"{outputs:.0f} MB",
        }
