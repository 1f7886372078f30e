"""16 eigenpairs of Indian Pines' neighbour graph, to a residual of 1e-3 of the 16th eigenvalue."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse
import torch
from scipy.sparse.linalg import eigsh

from experiments.benchmark.data import weights_of
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import load_scene
from hsigraph.features.scaling import unit_norm
from hsigraph.graphs import knn_graph
from hsigraph.operators import Laplacian
from hsigraph.solvers import lobpcg


def residual(matrix: scipy.sparse.csr_matrix, values: np.ndarray, vectors: np.ndarray) -> float:
    return float(np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() / (1 - values.min()))


def run(bench: Bench) -> Iterator[Row]:
    spectra = unit_norm(torch.tensor(load_scene("indian_pines").cube, device=bench.device).flatten(0, 1), 0)
    for k in (10, 100):
        graph = knn_graph(spectra, k, bandwidth=1)
        ours = bench.time(partial(lobpcg, Laplacian(graph, normalization="symmetric"), 16, tol=1e-3))

        # ARPACK gets its best form: the top of the normalised affinity, in float32 with 32-bit indices.
        scale = scipy.sparse.diags(graph.degree().rsqrt().cpu().numpy())
        matrix = (scale @ weights_of(graph) @ scale).tocsr()
        start = np.random.default_rng(0).random(len(spectra), np.float32)
        arpack = partial(eigsh, matrix, 16, which="LA", v0=start)
        tol = next(tol for tol in 10 ** -np.arange(2, 7, 0.25) if residual(matrix, *arpack(tol=tol)) <= 1e-3)
        theirs = bench.time(partial(arpack, tol=tol))

        values = 1 - ours.result.eigenvalues.cpu().numpy()
        vectors = ours.result.eigenvectors.cpu().numpy()
        note = (
            f"Residual {residual(matrix, values, vectors):.1e} against {residual(matrix, *theirs.result):.1e}"
        )
        yield beside_peer(f"`lobpcg`, {k} neighbours", ours, "SciPy's `eigsh`", theirs, note)
