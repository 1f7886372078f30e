"""k-means with 16 clusters: each peer at its cheapest setting whose inertia is within 0.5% of ours."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import faiss
import numpy as np
import torch
from sklearn.cluster import KMeans

from experiments.benchmark.measure import Bench, Timing
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import load_scene
from hsigraph.solvers import kmeans

REPEATS = "Medians over three seeds"
K = 16
SEEDS = range(3)
EQUAL_INERTIA = 1.005
MOST_TIME = 5  # a peer stops climbing its ladder of settings once it takes this many times as long as ours


def by_faiss(points: np.ndarray, starts: int, sample: int, seed: int) -> float:
    model = faiss.Kmeans(
        points.shape[1], K, niter=50, nredo=starts, max_points_per_centroid=sample, seed=seed
    )
    model.train(points)
    return float(model.assign(points)[0].sum(dtype=np.float64))


def by_scikit_learn(points: np.ndarray, starts: int, seed: int) -> float:
    return KMeans(K, n_init=starts, random_state=seed).fit(points).inertia_


def by_hsigraph(points: torch.Tensor, seed: int) -> float:
    return kmeans(points, K, random_state=seed).inertia


LADDERS = {
    "faiss": (by_faiss, [(1, 256), (1, 2048), (3, 512), (10, 256), (3, 2048), (10, 1024), (10, 4096)]),
    "scikit-learn": (by_scikit_learn, [(1,), (3,), (10,)]),
}


def over_seeds(fit: Callable[[int], float]) -> Timing:
    """The result is the median inertia."""
    seconds = []
    inertias = []
    for seed in SEEDS:
        started = time.perf_counter()
        inertias.append(fit(seed))
        seconds.append(time.perf_counter() - started)
    return Timing(statistics.median(seconds), seconds[0], statistics.median(inertias))


def compare(bench: Bench, points: np.ndarray) -> Iterator[Row]:
    ours = over_seeds(partial(by_hsigraph, torch.from_numpy(points).to(bench.device)))
    for name, (peer, ladder) in LADDERS.items():
        for setting in ladder:
            theirs = over_seeds(partial(peer, points, *setting))
            if theirs.result <= EQUAL_INERTIA * ours.result or theirs.median > MOST_TIME * ours.median:
                break
        note = f"Inertia {theirs.result / ours.result - 1:+.1%} on ours; starts: {setting[0]}"
        yield beside_peer(f"{len(points):,} spectra", ours, name, theirs, note)


def run(bench: Bench) -> Iterator[Row]:
    yield from compare(bench, load_scene("indian_pines").cube.reshape(-1, 200))
