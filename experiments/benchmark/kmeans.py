"""k-means, K = 16: each peer at the cheapest setting, from a ladder, whose inertia is within 0.5% of ours"""

import time
from collections.abc import Callable
from functools import partial

import faiss
import numpy as np
import torch
from sklearn.cluster import KMeans

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench
from hsigraph import load_scene
from hsigraph.solvers import kmeans

K, SEEDS, EQUAL = 16, range(3), 1.005


def by_faiss(points: np.ndarray, starts: int, each: int, seed: int) -> float:
    model = faiss.Kmeans(points.shape[1], K, niter=50, nredo=starts, max_points_per_centroid=each, seed=seed)
    model.train(points)
    return float(model.assign(points)[0].sum(dtype=np.float64))


def by_scikit_learn(points: np.ndarray, starts: int, seed: int) -> float:
    return KMeans(K, n_init=starts, random_state=seed).fit(points).inertia_


def ours(points: torch.Tensor, seed: int) -> float:
    return kmeans(points, K, random_state=seed).inertia


def medians(fit: Callable[[int], float]) -> np.ndarray:
    """Of the seconds and the inertia, over the seeds."""
    runs = []
    for seed in SEEDS:
        started, inertia = time.perf_counter(), fit(seed)
        runs.append((time.perf_counter() - started, inertia))
    return np.median(runs, 0)


def run(bench: Bench) -> None:
    ladders = {
        "faiss (starts, points a centroid)": (
            by_faiss,
            [(1, 256), (1, 2048), (3, 512), (10, 256), (3, 2048), (10, 1024), (10, 4096)],
        ),
        "scikit-learn (starts)": (by_scikit_learn, [(1,), (3,), (10,)]),
    }
    for cube in (load_scene("indian_pines").cube, enlarged_pines(1000, 1000)):
        points = cube.reshape(-1, 200)
        fit = partial(ours, torch.from_numpy(points).to(bench.device))
        fit(0)
        seconds, inertia = medians(fit)
        print(f"{len(points):,} spectra: hsigraph {seconds:.2f} s")
        for name, (peer, ladder) in ladders.items():
            for setting in ladder:
                taken, reached = medians(partial(peer, points, *setting))
                if reached <= EQUAL * inertia or taken > 5 * seconds:
                    break
            print(
                f"  {name} {setting}: {taken:.2f} s, {taken / seconds:.1f}x, inertia {reached / inertia - 1:+.2%}"
            )
