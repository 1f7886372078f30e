"""Small problems that go through each family of kernels. ``hsigraph doctor`` runs one in each child process."""

import functools
import json
import os
import sys
import time
import warnings
from collections.abc import Callable

import torch
from torch import Tensor

from hsigraph.errors import FallbackWarning
from hsigraph.graphs import knn
from hsigraph.kernels.dispatch import kernels_allowed, large_work
from hsigraph.methods import Auto
from hsigraph.solvers import NLTVSolver, kmeans

_TOLERANCE = 1e-3


def _total_variation(points: Tensor) -> Tensor:
    nodes = torch.arange(len(points), device=points.device)[:, None]
    neighbors = (nodes + nodes[1:9].T) % len(points)
    cost = 9 * points[:, :5]
    solvers = (
        NLTVSolver(neighbors, torch.full_like(cost, 0.2), quadratic=squared) for squared in (False, True)
    )
    return torch.cat([solver.solve(cost, tol=0, max_iter=20).memberships for solver in solvers])


@functools.cache
def _fitted(points: Tensor) -> tuple[Auto, Tensor]:
    cube = points.view(50, 100, -1)
    return Auto(3, device=points.device, random_state=0).fit(cube), cube


def _labelling(points: Tensor) -> Tensor:
    method, cube = _fitted(points)
    with large_work():
        return torch.as_tensor(method.predict_maps(cube).novelty)


CHECKS: dict[str, Callable[[Tensor], Tensor]] = {
    "k-means": lambda points: kmeans(points, 8, init=points[:8], max_iter=1).centroids,
    "neighbours": lambda points: knn(points, 10, backend="exact").distances,
    "total variation": _total_variation,
    "labelling": _labelling,
    "keops": lambda points: knn(points, 10, backend="keops" if kernels_allowed() else "exact").distances,
}


def compare(check: str, device: str) -> dict[str, float]:
    """The seconds taken. It raises if the kernels fail or differ from plain torch, and is for a child process."""
    points = torch.rand(5000, 8, generator=torch.Generator().manual_seed(0)).to(device)
    results = {}
    seconds = {}
    with warnings.catch_warnings(action="error", category=FallbackWarning):
        for run, kernels in (("first", ""), ("again", ""), ("plain", "torch")):
            os.environ["HSIGRAPH_KERNELS"] = kernels
            started = time.perf_counter()
            results[run] = CHECKS[check](points).cpu()
            seconds[run] = time.perf_counter() - started
    difference = (results["again"] - results["plain"]).abs().max()
    if not difference <= _TOLERANCE:  # also if it is NaN
        raise ArithmeticError(f"it differs from plain torch by {difference:.2g}")
    return seconds


if __name__ == "__main__":
    sys.stdout.write(f"\n{json.dumps(compare(*sys.argv[1:]))}\n")
