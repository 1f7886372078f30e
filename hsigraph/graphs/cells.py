"""Neighbour search over k-means cells, in torch, for any device.

A point of cell ``j`` is nearer to centre ``j`` than to a query's home centre, so it lies beyond the plane
that bisects the two. A cell whose plane is farther than the query's current k-th neighbour can be skipped
with no loss. The approximate search skips more: it looks only as far as ``reach`` times that radius.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from hsigraph.kernels.neighbors import keep_nearest, paired_squares, shifted_rows
from hsigraph.runtime import choose, make_generator
from hsigraph.solvers.kmeans import kmeans, nearest_centroid

# A GPU wants few large products; a CPU wants tiles that stay in its cache.
_CELL_SIZE = {"cpu": 448, "cuda": 4096}
_CPU_TILE_BYTES = 2**23
_CALIBRATION_QUERIES = 512


class Cells:
    """A partition of ``points``, and searches over it that use about ``memory_budget`` bytes of scratch."""

    def __init__(self, points: Tensor, n_neighbors: int, memory_budget: int) -> None:
        self.points, self.k, self.budget = points, n_neighbors, memory_budget
        n = len(points)
        size = max(_CELL_SIZE["cpu" if points.is_cpu else "cuda"], 2 * n_neighbors, int(math.sqrt(n)))
        n_cells = max(1, n // size)
        generator = make_generator(0)  # the same cells every time, so that results repeat
        sample = points[choose(n, 32 * n_cells, generator, points.device)]
        self.origin = sample.mean(0)
        found = kmeans(sample - self.origin, n_cells, init="random", n_init=1, max_iter=8, random_state=0)
        self.centres = found.centroids
        self.cell = self._home(points)
        self.members = self.cell.argsort(stable=True).split(self.cell.bincount(minlength=n_cells).tolist())

    def search(
        self, queries: Tensor, reach: float = 1.0, advance: Callable[[int, int], None] | None = None
    ) -> tuple[Tensor, Tensor]:
        """Each query's candidates, unordered: squared distances as the products gave them, and indices."""
        best = queries.new_full((len(queries), self.k), math.inf)
        best_index = torch.zeros_like(best, dtype=torch.long)
        home = self.cell if queries is self.points else self._home(queries)
        # Queries in cell order visit few cells a block.
        row_bytes = queries.element_size() * (2 * len(self.centres) + queries.shape[1])
        blocks = home.argsort(stable=True).split(max(1, self.budget // 2 // row_bytes))
        n_cells = len(self.centres)
        for number, rows in enumerate(blocks):
            homes = home[rows]
            for cell, residents in enumerate(rows.split(homes.bincount(minlength=n_cells).tolist())):
                self._visit(cell, queries, residents, best, best_index)
            gaps = self._gaps(queries[rows], homes)
            gaps[homes, torch.arange(len(rows), device=rows.device)] = math.inf
            radius = best[rows, 0].clamp_min(0).sqrt() * reach
            for cell in (gaps < radius).any(1).nonzero()[:, 0].tolist():
                visitors = (gaps[cell] < radius).nonzero()[:, 0]
                self._visit(cell, queries, rows[visitors], best, best_index)
                radius[visitors] = best[rows[visitors], 0].clamp_min(0).sqrt() * reach
                if advance:
                    advance(number * n_cells + cell, len(blocks) * n_cells)
        return best, best_index

    def reach_for(self, queries: Tensor, recall: float) -> float:
        """The shortest reach that finds a share ``recall`` of the true neighbours of a sample of queries."""
        sample = queries[choose(len(queries), _CALIBRATION_QUERIES, make_generator(1), queries.device)]
        squares, index = self.search(sample)
        paired_squares(squares, sample, self.points, index)
        gaps = self._gaps(sample, self._home(sample)).T.gather(1, self.cell[index])
        needed = (gaps / squares.amax(1, keepdim=True).sqrt()).nan_to_num(0).clamp(0, 1).flatten()
        return max(float(needed.kthvalue(math.ceil(recall * len(needed))).values), 1e-3)

    def _tile_rows(self, width: int) -> int:
        limit = min(self.budget // 2, _CPU_TILE_BYTES) if self.points.is_cpu else self.budget // 2
        return max(1, limit // (width * self.points.element_size()))

    def _home(self, queries: Tensor) -> Tensor:
        tiles = queries.split(self._tile_rows(queries.shape[1] + len(self.centres)))
        return torch.cat([nearest_centroid(tile - self.origin, self.centres)[0] for tile in tiles])

    def _gaps(self, queries: Tensor, home: Tensor) -> Tensor:
        """``(cells, queries)``: a lower bound on the distance from each query to each cell's points."""
        queries, centres = queries - self.origin, self.centres
        gaps = torch.addmm(centres.square().sum(1, keepdim=True), centres, queries.T, alpha=-2)
        # Rounding may have put a point on the wrong side of a plane, by no more than this.
        slack = rounding(queries) * (queries.norm(dim=1) + centres.norm(dim=1).max()).square()
        gaps -= gaps.gather(0, home[None]) + slack
        spacing = torch.cdist(centres, centres, compute_mode="donot_use_mm_for_euclid_dist")
        return gaps.div_((2 * spacing).clamp_min(torch.finfo(gaps.dtype).tiny)[:, home])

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
                scores = torch.addmm(point_squares, shifted, points.T, alpha=-2)
                keep_nearest(best, best_index, tile, scores, squares, members)


def _shifted(points: Tensor, rows: Tensor, origin: Tensor) -> tuple[Tensor, Tensor]:
    out, squares = points.new_empty(len(rows), points.shape[1]), points.new_empty(len(rows))
    shifted_rows(out, squares, points, rows, origin)
    return out, squares


def rounding(values: Tensor) -> float:
    """The relative error to allow in a matrix product, given the precision that the caller has set."""
    backend = torch.backends.mkldnn.matmul if values.is_cpu else torch.backends.cuda.matmul  # type: ignore[attr-defined]
    if values.dtype == torch.float32 and backend.fp32_precision in ("tf32", "bf16"):
        return 2.0**-6
    return 16 * torch.finfo(values.dtype).eps
