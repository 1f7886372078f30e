"""Reading in windows: the default method's peak memory at ten times the pixels, in each format"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import rasterio
import tifffile
import zarr

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench

ROWS, COLS, BANDS = 600, 1000, 20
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
    "pages.tif": lambda path, planes: tifffile.imwrite(
        path, planes, compression="zlib", compressionargs={"level": 1}
    ),
    "esri.bil": lambda path, planes: image(path, planes, "EHdr"),
    "cube.zarr": lambda path, planes: zarr.create_array(
        path, data=planes, chunks=(BANDS, 256, 256), dimension_names=["band", "y", "x"]
    ),
    "variables.nc": variables,
    "folder": folder,
}


def run(bench: Bench) -> None:
    block = enlarged_pines(ROWS, COLS)[..., :: 200 // BANDS].transpose(2, 0, 1).astype(np.int16)
    print(
        f"The outputs grow by {9 * ROWS * COLS * OUTPUT_BYTES / 1e6:.0f} MB, the cube by {18 * block.nbytes / 1e6:.0f}"
    )
    for name, write in WRITERS.items():
        peaks = []
        for copies in (1, 10):
            write(path := Path(tempfile.mkdtemp(), name), np.tile(block, (1, copies, 1)))
            try:
                peaks.append(int(subprocess.check_output([sys.executable, "-c", _FIT, path])) * 1024 / 1e6)
            finally:
                shutil.rmtree(path.parent)
        print(
            f"{name:<16}{peaks[0]:6.0f} MB, then {peaks[1]:6.0f} MB: {peaks[1] - peaks[0]:+.0f}", flush=True
        )
