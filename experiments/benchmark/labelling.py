"""Labelling a 2 GB int16 ENVI file, beside reading it and projecting it to 10 components"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import torch

from experiments.benchmark.data import flight_line
from experiments.benchmark.measure import Bench, show
from hsigraph.io import open_scene
from hsigraph.methods import Auto


def read_and_project(path: Path, device: torch.device) -> torch.Tensor:
    """Mapped, and in strips that stay in the cache: the fastest way that we found."""
    lines = torch.from_numpy(np.memmap(path, np.int16, "c").reshape(-1, 200, 1000))
    axes = torch.rand(10, 200).to(device)
    return torch.cat(
        [axes @ strip.to(device).float() for strip in lines.split(8 if device.type == "cpu" else 256)]
    )


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = open_scene(header := flight_line(Path(folder), 5))
        method = Auto(16, device=bench.device, random_state=0)
        fit = bench.time(partial(method.fit, source))
        reading = bench.time(partial(read_and_project, header.with_suffix(".img"), bench.device))
        show("read and project", reading)
        show(
            "labels, confidence, novelty and leaves",
            bench.time(partial(method.predict_maps, source)),
            reading,
        )
        show("a fit, with its labelling", fit, reading)
