"""Tensor operations, and values read back, in a fit on Salinas-A: what a GPU would launch and wait for"""

import os
from collections import Counter
from collections.abc import Iterator
from typing import Any
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row
from hsigraph import load_scene, methods

REPEATS = "These are counts, not times"

# Their results, or their shapes, must reach the host before it can go on.
_WAITING = {"_local_scalar_dense", "nonzero", "equal", "bincount", "masked_select", "_linalg_check_errors"}
_WAITING |= {"_unique2", "unique_dim", "_linalg_eigh", "_linalg_svd"}


class Counts(TorchDispatchMode):
    """Views launch nothing, so they are left out."""

    def __init__(self) -> None:
        super().__init__()
        self.operations = Counter[str]()
        self.waits = Counter[str]()

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name = func.overloadpacket.__name__
        self.operations[name] += not func.is_view and name != "_unsafe_view"
        by_mask = name.startswith("index") and isinstance(args[1], list | tuple)
        by_mask = by_mask and any(index is not None and index.dtype == torch.bool for index in args[1])
        self.waits[name] += name in _WAITING or by_mask
        return func(*args, **(kwargs or {}))


def count(method: Any, scene: Any) -> Counts:
    """On the plain torch path."""
    counts = Counts()

    def noting(name: str) -> Any:
        convert = getattr(torch.Tensor, name)
        return mock.patch.object(torch.Tensor, name, lambda x: counts.waits.update([name]) or convert(x))

    with mock.patch.dict(os.environ, HSIGRAPH_KERNELS="torch"), noting("numpy"), noting("tolist"), counts:
        method.fit(scene)
    return counts


def run(bench: Bench) -> Iterator[Row]:
    scene = load_scene("salinas_a")
    for name in ("Auto", "KMeans", "SpectralClustering", "DLSS", "NLTVLinear", "NLTVQuadratic", "APGL"):
        counts = count(getattr(methods, name)(6, device="cpu", random_state=0), scene)
        yield {
            "Method": f"`{name}`",
            "Operations, without views": f"{counts.operations.total():,}",
            "Values read back": f"{counts.waits.total():,}",
        }
