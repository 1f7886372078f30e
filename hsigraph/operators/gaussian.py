"""The dense Gaussian kernel, which is recomputed rather than stored when it is large."""

import math
from collections.abc import Iterator

import torch
from torch import Tensor

from hsigraph.errors import check_choice, check_integer
from hsigraph.kernels import keops
from hsigraph.kernels.distances import as_left, as_right
from hsigraph.kernels.segments import is_transformed
from hsigraph.operators.base import SymmetricOperator
from hsigraph.operators.factored import NystromAffinity
from hsigraph.runtime import as_float, as_points, evenly, make_generator

_LEAF = {"cpu": 512, "cuda": 8192}
_COLUMNS_PER_LEAF = 4
_NEGLIGIBLE = 23.0  # exp(-23) is 1e-10


def gaussian_block(rows: Tensor, columns: Tensor) -> Tensor:
    """``exp(-|row - column|^2)``, measured from the rows' mean to keep the digits of near pairs."""
    origin = rows.mean(0)
    # The floor keeps clear of slow subnormals, and base 2 is the cheapest.
    exponents = as_left(rows - origin) * -math.log2(math.e) @ as_right(columns - origin).T
    return exponents.clamp_min_(-50).clamp_max_(0).exp2_()


def nystrom_whitener(samples: Tensor) -> Tensor:
    """A root of the pseudo-inverse of the kernel among ``samples``, which repeated ones make singular."""
    values, vectors = torch.linalg.eigh(gaussian_block(samples.double(), samples.double()))
    kept = values > 1e-5 * values[-1]
    return (vectors[:, kept] * values[kept].rsqrt()).to(samples.dtype)


def nystrom(points: Tensor, samples: Tensor, whitener: Tensor) -> NystromAffinity:
    factor = points.new_empty(len(points), whitener.shape[1])
    for rows, tile in zip(factor.split(2048), points.split(2048), strict=True):
        torch.mm(gaussian_block(tile, samples), whitener, out=rows)
    return NystromAffinity(factor)


class GaussianKernel(SymmetricOperator):
    """``W_ij = exp(-|x_i - x_j|^2)``; divide the points by the bandwidth first.

    Parameters
    ----------
    points : (n, d) tensor
        One point in each row.
    backend : {"auto", "tiled", "keops"}
        ``tiled`` works on the upper triangle, and skips tiles that lie wholly below 1e-10. ``auto`` takes
        ``keops`` for many points of few dimensions on a GPU.
    memory_budget : int
        The tiles are kept if they fit in this many bytes.
    compress : bool
        If they fit only in half precision, keep them so. Each entry is then right to three digits.
    differentiable : bool
        Keep the gradient in the points. Autograd then stores every tile, so memory is quadratic.

    Examples
    --------
    >>> import torch
    >>> GaussianKernel(torch.tensor([[0.0], [1.0]]))(torch.tensor([1.0, 0.0]))
    tensor([1.0000, 0.3679])
    """

    points: Tensor
    order: Tensor

    def __init__(
        self,
        points: Tensor,
        *,
        backend: str = "auto",
        memory_budget: int = 2**29,
        compress: bool = False,
        differentiable: bool = False,
    ) -> None:
        super().__init__()
        if differentiable:  # nothing then depends on the points' values, as vmap requires
            backend = "tiled"
            memory_budget = 0
        points = as_float(points) if differentiable else as_points("points", points)
        if check_choice("backend", backend, ("auto", "tiled", "keops")) == "auto":
            suits_keops = points.is_cuda and points.shape[1] <= 16 and len(points) > 20_000
            backend = "keops" if suits_keops else "tiled"
        self.backend = "keops" if backend == "keops" and keops.usable(points.device) else "tiled"
        index = torch.arange(len(points), device=points.device)
        leaves = [index] if differentiable else _compact_groups(points, index)
        self.register_buffer("order", torch.cat(leaves))
        self.register_buffer("points", points[self.order])
        self._tiles = list(_tiles(self.points, [len(leaf) for leaf in leaves]))
        entries = sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in self._tiles)
        self.stores = entries * points.element_size() <= check_integer("memory_budget", memory_budget, 0)
        self._halves = compress and not self.stores and 2 * entries <= memory_budget
        self._stored: list[Tensor] = []

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.points), len(self.points)

    def matmul(self, x: Tensor) -> Tensor:
        x = x[self.order]
        points = self.points.to(x.dtype)
        if self.backend == "keops" and not is_transformed(x):
            product = keops.gaussian_product(points, x)
        elif len(self._tiles) == 1:
            [block] = self._blocks(points)
            product = block @ x
        else:
            x = x.T.contiguous()  # BLAS is several times as fast with the few signals as rows
            product = torch.zeros_like(x)
            for (rows, columns), block in zip(self._tiles, self._blocks(points), strict=True):
                product[:, rows] += x[:, columns] @ block.T
                if rows != columns:
                    product[:, columns] += x[:, rows] @ block
            product = product.T
        return product.new_empty(product.shape).index_copy(0, self.order, product)

    def approximation(self, n_samples: int, *, favour: Tensor | None = None) -> NystromAffinity:
        """Nystrom's, from this many points: spread evenly, or drawn in proportion to ``favour``."""
        points = self.points[self.order.argsort()]
        count = min(n_samples, len(self.points))
        if favour is None:
            samples = self.points[evenly(len(points), count, points.device)]
        else:
            # Priority sampling (Duffield, Lund and Thorup, 2007).
            uniform = 1 - torch.rand(len(points), generator=make_generator(0)).to(points)
            samples = points[(favour / uniform).topk(count).indices]
        return nystrom(points, samples, nystrom_whitener(samples))

    def _blocks(self, points: Tensor) -> Iterator[Tensor]:
        blocks = (gaussian_block(points[rows], points[columns]) for rows, columns in self._tiles)
        if not (self.stores or self._halves):
            return blocks
        dtype = torch.float16 if self._halves else points.dtype
        if not self._stored or self._stored[0].dtype != dtype or self._stored[0].device != points.device:
            self._stored = [block.to(dtype) for block in blocks]
        return (block.to(points.dtype) for block in self._stored)

    def _load_from_state_dict(self, *args: object, **kwargs: object) -> None:
        super()._load_from_state_dict(*args, **kwargs)
        sizes = [rows.stop - rows.start for rows, columns in self._tiles if rows == columns]
        self._tiles = list(_tiles(self.points, sizes))
        self._stored = []


def _compact_groups(points: Tensor, index: Tensor) -> list[Tensor]:
    """The leaves of a k-d tree."""
    if len(index) <= _LEAF["cpu" if points.is_cpu else "cuda"]:
        return [index]
    part = points[index]
    widest_axis = part.var(0).argmax(0, keepdim=True)
    order = part.index_select(1, widest_axis)[:, 0].argsort(stable=True)
    return [leaf for half in index[order].chunk(2) for leaf in _compact_groups(points, half)]


def _tiles(points: Tensor, sizes: list[int]) -> Iterator[tuple[slice, slice]]:
    """Each leaf against itself, and against runs of later leaves whose bounding boxes are near its own."""
    if len(sizes) == 1:
        yield slice(0, sizes[0]), slice(0, sizes[0])
        return
    low = torch.stack([leaf.amin(0) for leaf in points.split(sizes)]).cpu()
    high = torch.stack([leaf.amax(0) for leaf in points.split(sizes)]).cpu()
    starts = [0, *torch.tensor(sizes).cumsum(0).tolist()]
    for leaf in range(len(sizes)):
        rows = slice(starts[leaf], starts[leaf + 1])
        yield rows, rows
        gaps = torch.maximum(low - high[leaf], low[leaf] - high).clamp_min(0)
        near = gaps.square().sum(1) < _NEGLIGIBLE
        runs: list[list[int]] = []
        for other in (near[leaf + 1 :].nonzero()[:, 0] + leaf + 1).tolist():
            if runs and runs[-1][1] == other and other - runs[-1][0] < _COLUMNS_PER_LEAF:
                runs[-1][1] += 1
            else:
                runs.append([other, other + 1])
        yield from ((rows, slice(starts[first], starts[last])) for first, last in runs)
