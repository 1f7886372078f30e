"""Inputs made from a real scene."""

from pathlib import Path

import numpy as np
import scipy.sparse
import torch
from scipy.ndimage import zoom

from hsigraph import load_scene
from hsigraph.features.scaling import unit_norm
from hsigraph.graphs import knn_graph
from hsigraph.operators import Graph


def pines_graph(device: torch.device) -> Graph:
    """The undirected graph of each Indian Pines pixel's 10 nearest spectra."""
    return knn_graph(
        unit_norm(torch.tensor(load_scene("indian_pines").cube, device=device).flatten(0, 1), 0), 10
    )


def weights_of(graph: Graph) -> scipy.sparse.csr_matrix:
    """With 32-bit indices, which SciPy is faster with."""
    matrix = graph.to_scipy()
    indices = matrix.indices.astype(np.int32)
    pointers = matrix.indptr.astype(np.int32)
    return scipy.sparse.csr_matrix((matrix.data, indices, pointers), matrix.shape)


def enlarged_pines(rows: int, cols: int, *, fresh_noise: bool = True) -> np.ndarray:
    """Indian Pines resampled to any size.

    Interpolation makes neighbouring pixels share their noise, as in an oversampled product. With
    ``fresh_noise`` only the first 20 principal components are interpolated, and the rest, which are sensor
    noise, are drawn anew for each pixel at their own variance.
    """
    spectra = load_scene("indian_pines").cube.reshape(-1, 200)
    mean = spectra.mean(0)
    variances, axes = (part[..., ::-1].astype(np.float32) for part in np.linalg.eigh(np.cov(spectra.T)))
    components = ((spectra - mean) @ axes).reshape(145, 145, 200)
    large = np.empty((rows, cols, 200), np.float32)
    kept = 20 if fresh_noise else 200
    for axis in range(kept):
        large[..., axis] = zoom(components[..., axis], (rows / 145, cols / 145), order=1, mode="nearest")
    rng = np.random.default_rng(0)
    for row in large:
        row[:, kept:] = np.sqrt(variances[kept:]) * rng.standard_normal((cols, 200 - kept), np.float32)
        row[:] = row @ axes.T + mean
    return large


def flight_line(folder: Path, copies: int) -> Path:
    """An int16 ENVI file of 1,000 columns, in lines; each copy of the scene adds 1,000 rows and 0.4 GB."""
    lines = np.ascontiguousarray(enlarged_pines(1000, 1000).transpose(0, 2, 1), np.int16)
    with (folder / "line.img").open("wb") as stream:
        for _ in range(copies):
            lines.tofile(stream)
    header = (
        f"ENVI\nsamples=1000\nlines={1000 * copies}\nbands=200\ndata type=2\ninterleave=bil\nbyte order=0\n"
    )
    (folder / "line.hdr").write_text(header)
    return folder / "line.hdr"
