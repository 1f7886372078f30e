"""Approximate kNN, k=10, on 200,000 spectra: each peer at its cheapest setting with recall >= 0.95."""

from collections.abc import Iterator
from functools import partial

import faiss
import numpy as np
import torch
from pynndescent import NNDescent

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench
from experiments.benchmark.neighbors import recall
from experiments.benchmark.rows import Row, beside_peer
from hsigraph.graphs import knn

K = 10


def hnsw(spectra: np.ndarray, links: int, build_effort: int, search_effort: int) -> np.ndarray:
    index = faiss.IndexHNSWFlat(spectra.shape[1], links)
    index.hnsw.efConstruction = build_effort
    index.hnsw.efSearch = search_effort
    index.add(spectra)
    return index.search(spectra, K + 1)[1]


def descent(spectra: np.ndarray, n_neighbors: int) -> np.ndarray:
    threads = torch.get_num_threads()
    return NNDescent(spectra, n_neighbors=n_neighbors, n_jobs=threads).neighbor_graph[0][:, : K + 1]


LADDERS = {
    "faiss HNSW": (hnsw, [(8, 16, 16), (12, 24, 24), (16, 40, 32), (16, 40, 64), (32, 64, 96)]),
    "pynndescent": (descent, [(11,), (15,), (20,), (25,), (30,), (40,)]),
}


def compare(bench: Bench, task: str, cube: np.ndarray) -> Iterator[Row]:
    spectra = cube.reshape(-1, 200)
    spectra -= spectra.mean(0)
    sample = np.random.default_rng(0).choice(len(spectra), 2000, replace=False)
    true = faiss.knn(spectra[sample], spectra, K + 1)[1][:, 1:]
    ours = bench.time(partial(knn, torch.tensor(spectra, device=bench.device), K, backend="approximate"))
    our_recall = recall(ours.result.indices.cpu().numpy()[sample], true)
    for name, (peer, ladder) in LADDERS.items():
        good = (setting for setting in ladder if recall(peer(spectra, *setting)[sample], true) >= 0.95)
        theirs = bench.time(partial(peer, spectra, *next(good, ladder[-1])))
        their_recall = recall(theirs.result[sample], true)
        yield beside_peer(task, ours, name, theirs, f"Recall {our_recall:.2f} against {their_recall:.2f}")


def run(bench: Bench) -> Iterator[Row]:
    yield from compare(bench, "Each pixel has its own noise", enlarged_pines(400, 500))
    yield from compare(bench, "Neighbours share their noise", enlarged_pines(400, 500, fresh_noise=False))
