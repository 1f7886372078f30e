"""Labelling a 2 GB int16 ENVI file, beside reading it and projecting it to 10 components"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch

from experiments.benchmark.data import flight_line
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_baseline
from hsigraph.io import open_scene
from hsigraph.methods import Auto


def read_and_project(path: Path, device: torch.device) -> torch.Tensor:
    """Mapped, and in strips that stay in the cache: the fastest way that we found."""
    lines = torch.from_numpy(np.memmap(path, np.int16, "c").reshape(-1, 200, 1000))
    axes = torch.rand(10, 200).to(device)
    return torch.cat(
        [axes @ strip.to(device).float() for strip in lines.split(8 if device.type == "cpu" else 256)]
    )


def run(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        header = flight_line(Path(folder), 5)
        source = open_scene(header)
        method = Auto(16, device=bench.device, random_state=0)
        fit = bench.time(partial(method.fit, source))
        labelling = bench.time(partial(method.predict_maps, source))
        reading = bench.time(partial(read_and_project, header.with_suffix(".img"), bench.device))
    baseline = "Reading it and projecting it to 10 components"
    yield beside_baseline("A fit on a 2 GB file, with its labelling", fit, baseline, reading)
    yield beside_baseline("The labelling alone", labelling, baseline, reading)
