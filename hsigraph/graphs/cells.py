"""Neighbour search over k-means cells, in torch, for any device.

A point of cell ``j`` is nearer to centre ``j`` than to a query's home centre, so it lies beyond the plane
that bisects the two. A cell whose plane is farther than the query's current k-th neighbour can be skipped
with no loss. The approximate search skips more: it looks only as far as ``reach`` times that radius.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.kernels.neighbors import keep_nearest, paired_squares, shifted_rows
from hsigraph.progress import Advance
from hsigraph.runtime import choose, make_generator
from hsigraph.solvers.kmeans import kmeans, nearest_centroid

# A GPU wants few large products; a CPU wants tiles that stay in its cache.
_CELL_SIZE = {"cpu": 448, "cuda": 4096}
_CPU_TILE_BYTES = 2**23
_BYTES_PER_VISIT = 128
_Visits = tuple[Tensor, Tensor, Tensor]  # for each: the cell, the query's row, and the gap between them


@dataclass(eq=False)
class Cells:
    """A partition of ``points``, and searches for ``k`` neighbours that use about ``budget`` bytes of scratch.

    ``centres`` are measured from ``origin``. ``partition`` chooses them.
    """

    points: Tensor
    k: int
    budget: int
    origin: Tensor
    centres: Tensor

    def __post_init__(self) -> None:
        self.cell = self.home(self.points)
        self.members = self._group(self.cell)

    def search(
        self, queries: Tensor, reach: float = 1.0, advance: Advance | None = None
    ) -> tuple[Tensor, Tensor]:
        """Each query's candidates, unordered: squared distances as the products gave them, and indices."""
        best = queries.new_full((len(queries), self.k), math.inf)
        best_index = torch.zeros_like(best, dtype=torch.long)
        residents = self.members if queries is self.points else self._group(self.home(queries))
        done = 0
        # Each query first searches its home cell, which bounds its radius and so the other cells that it
        # must visit. Those visits wait, to be made a cell at a time.
        waiting: list[_Visits] = []
        n_waiting = 0
        for home, all_rows in enumerate(residents):
            for rows in all_rows.split(self._tile_rows(4 * len(self.centres))) if len(all_rows) else ():
                self._visit(home, queries, rows, best, best_index)
                gaps = self.gaps(home, queries[rows])
                gaps[:, home] = math.inf
                row, cell = (gaps < reach * best[rows, :1].clamp_min(0).sqrt()).nonzero(as_tuple=True)
                waiting.append((cell, rows[row], gaps[row, cell]))
                done = done + len(rows)
                n_waiting = n_waiting + len(row)
                if n_waiting * _BYTES_PER_VISIT > self.budget or done == len(queries):
                    self._visit_waiting(waiting, queries, reach, best, best_index)
                    waiting = []
                    n_waiting = 0
                if advance:
                    advance(done, len(queries))
        return best, best_index

    def home(self, queries: Tensor) -> Tensor:
        tiles = queries.split(self._tile_rows(queries.shape[1]))
        return torch.cat([nearest_centroid(tile - self.origin, self.centres)[0] for tile in tiles])

    def gaps(self, home: int, queries: Tensor) -> Tensor:
        """``(queries, cells)``: for queries in ``home``, a lower bound on the distance to each cell."""
        towards = self.centres - self.centres[home]
        spacing = towards.norm(dim=1).clamp_min(torch.finfo(towards.dtype).tiny)
        queries = queries - self.origin
        # Rounding may have put a point on the wrong side of a plane, by no more than this.
        slack = rounding(queries) * (queries.norm(dim=1).max() + self.centres.norm(dim=1)).square()
        offsets = (spacing - slack / spacing) / 2
        return torch.addmm(offsets, queries - self.centres[home], (towards / spacing[:, None]).T, alpha=-1)

    def _group(self, cells: Tensor) -> tuple[Tensor, ...]:
        return cells.argsort(stable=True).split(cells.bincount(minlength=len(self.centres)).tolist())

    def _tile_rows(self, width: int) -> int:
        limit = min(self.budget // 2, _CPU_TILE_BYTES) if self.points.is_cpu else self.budget // 2
        return max(1, limit // (width * self.points.element_size()))

    def _visit_waiting(
        self, waiting: list[_Visits], queries: Tensor, reach: float, best: Tensor, best_index: Tensor
    ) -> None:
        cells, rows, gaps = (torch.cat(part) for part in zip(*waiting, strict=True))
        for cell, visits in enumerate(self._group(cells)):
            visitors = rows[visits]
            radii = best[visitors, 0].clamp_min(0).sqrt()  # they may have shrunk since
            self._visit(cell, queries, visitors[gaps[visits] < reach * radii], best, best_index)

    def _visit(self, cell: int, queries: Tensor, rows: Tensor, best: Tensor, best_index: Tensor) -> None:
        """Compare ``queries[rows]`` with a cell's points, measured from its centre to keep their digits."""
        if not len(rows) or not len(self.members[cell]):
            return
        origin = self.centres[cell] + self.origin
        d = queries.shape[1]
        for members in self.members[cell].split(self._tile_rows(4 * d)):
            points, point_squares = _shifted(self.points, members, origin)
            for tile in rows.split(self._tile_rows(len(members) + d + 8 * self.k)):
                shifted, squares = _shifted(queries, tile, origin)
                keep_nearest(best, best_index, tile, shifted, points, squares, point_squares, members)


def partition(points: Tensor, k: int, budget: int, n_cells: int | None = None) -> Cells:
    """Cells by k-means on a sample. They are the same every time, so that results repeat."""
    n = len(points)
    size = max(_CELL_SIZE["cpu" if points.is_cpu else "cuda"], 2 * k, 1.5 * math.sqrt(n))
    n_cells = n_cells or max(1, int(n / size))
    sample = points[choose(n, 24 * n_cells, make_generator(0), points.device)]
    origin = sample.mean(0)
    found = kmeans(sample - origin, n_cells, init="random", n_init=1, max_iter=6, random_state=0)
    return Cells(points, k, budget, origin, found.centroids)


def exact_squares(queries: Tensor, points: Tensor, indices: Tensor) -> Tensor:
    """The squared distances from ``queries[i]`` to ``points[indices[i]]``, by subtraction."""
    squares = points.new_empty(indices.shape)
    paired_squares(squares, queries, points, indices)
    return squares


def _shifted(points: Tensor, rows: Tensor, origin: Tensor) -> tuple[Tensor, Tensor]:
    out = points.new_empty(len(rows), points.shape[1])
    squares = points.new_empty(len(rows))
    shifted_rows(out, squares, points, rows, origin)
    return out, squares


def rounding(values: Tensor) -> float:
    """The relative error to allow in a matrix product, given the precision that the caller has set."""
    backend = torch.backends.mkldnn.matmul if values.is_cpu else torch.backends.cuda.matmul  # type: ignore[attr-defined]
    if values.dtype == torch.float32 and backend.fp32_precision in ("tf32", "bf16"):
        return 2.0**-6
    return 16 * torch.finfo(values.dtype).eps
