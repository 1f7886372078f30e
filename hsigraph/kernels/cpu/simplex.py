"""The coordinate search for the CPU. Points are counted into the levels, not compared with each."""

import numpy as np

from hsigraph.kernels.cpu.compiler import Array, serial


@serial
def sweep_shift(shift: Array, u: Array, levels: Array, eta: float, margin: float) -> None:
    n, n_clusters = u.shape
    for cluster in range(n_clusters):
        # The changes, from one level to the next, in each cluster's size and in the points on an edge.
        sizes = np.zeros((len(levels) + 1, n_clusters))
        edges = np.zeros(len(levels) + 1)
        for point in u:
            rival = 0
            best = -np.inf
            second = -np.inf
            for other in range(n_clusters):
                if other != cluster:
                    value = point[other] - shift[other]
                    rival = other if value > best else rival
                    second = max(second, min(best, value))
                    best = max(best, value)
            advantage = point[cluster] - best
            lost = np.searchsorted(levels, advantage)
            sizes[0, cluster] += 1
            sizes[lost, cluster] -= 1
            sizes[lost, rival] += 1
            edges[np.searchsorted(levels, advantage - margin, "right")] += 1
            if best - second >= margin:
                edges[np.searchsorted(levels, advantage + margin)] -= 1
        size = np.zeros(n_clusters)
        on_edge = 0.0
        least = np.inf
        chosen = 0
        for level in range(len(levels)):
            size += sizes[level]
            on_edge += edges[level]
            shift[cluster] = levels[level]
            energy = eta * np.exp(on_edge / n) + 1e-2 * shift.var() * n_clusters / (n_clusters - 1)
            for count in size:
                energy -= np.log(max(count / n, 1e-6))
            if energy < least:
                least = energy
                chosen = level
        shift[cluster] = levels[chosen]
