import json
import shutil
from contextlib import ExitStack, chdir
from pathlib import Path
from threading import Thread

import numpy as np
import pytest
import rasterio
from rasterio.transform import xy
from rasterio.warp import transform_geom
from scipy.ndimage import distance_transform_edt
from support.files import gdal

from hsigraph.cli import main
from hsigraph.datasets import synthetic_scene
from hsigraph.view import Viewer
from hsigraph.view.server import listen, prepared

CROPS = {"maize": 21, "soy": 22, "wheat": 40, "woods": 300}


@pytest.fixture(scope="session")
def fields():
    scene = synthetic_scene(48, 60, n_bands=24, n_materials=4, contrast=0.6, patch_scale=7)
    scene.cube[:3, :3] = np.nan
    return scene


@pytest.fixture(scope="session")
def _fitted(fields, tmp_path_factory, seed):
    with chdir(folder := tmp_path_factory.mktemp("fitted")):
        gdal("fields.tif", fields.cube)
        assert main(["fields.tif", "n_clusters=4", f"seed={seed}", "hydra.run.dir=run"]) == 0
    return folder


@pytest.fixture
def run(_fitted, tmp_path, monkeypatch):
    """A fresh copy of a run of the default method, in the working folder."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(_fitted / "run", tmp_path / "run")


@pytest.fixture
def plots(run, fields):
    """``plots.geojson`` has two squares of 3 x 3 pixels within each material, with its name and code. Returns them."""
    with rasterio.open(json.loads((run / "metrics.json").read_text())["directory"] + "/fields.tif") as image:
        transform, crs = image.transform, image.crs
    squares = []
    for material, (name, code) in enumerate(CROPS.items(), 1):
        depth = distance_transform_edt(np.pad(fields.truth == material, 1))[1:-1, 1:-1]
        depth[:5, :5] = 0  # there is no data
        for _ in range(2):
            row, col = map(int, np.unravel_index(depth.argmax(), depth.shape))
            depth[max(row - 4, 0) : row + 5, max(col - 4, 0) : col + 5] = 0
            squares.append((row, col, name, code))
    features = []
    for row, col, name, code in squares:
        ring = [
            xy(transform, row + y, col + x, offset="ul")
            for x, y in [(-1, -1), (2, -1), (2, 2), (-1, 2), (-1, -1)]
        ]
        geometry = transform_geom(crs, "EPSG:4326", {"type": "Polygon", "coordinates": [ring]})
        features.append({"type": "Feature", "geometry": geometry, "properties": {"crop": name, "code": code}})
    Path("plots.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return squares


@pytest.fixture
def serve():
    """A function that serves a run from this process, which spares a start of Python. It returns the address."""

    def start(folder):
        listener = stack.enter_context(listen(0))
        server, address = prepared(Viewer(folder), listener)
        thread = Thread(target=server.run, args=[[listener]])
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        return address

    with ExitStack() as stack:
        yield start
