"""Lawson and Hanson's active set method, for many least squares problems that share a Gram matrix."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused

# A column that keeps less than this share of its squared length, beside those in use, depends on them.
DEPENDENT = 1e-13
_BLOCK_VALUES = 2**22


@fused("cpu")
def solve_active_set(
    x: Tensor, steps: Tensor, gram: Tensor, targets: Tensor, sum_to_one: bool, tol: float, max_iter: int
) -> None:
    """For each row ``t`` of ``targets``, the ``x >= 0`` that minimises ``x gram x / 2 - t x``, in float64.

    A row is solved when no unused entry has a downhill slope above ``tol`` times the largest target. An entry
    whose target is minus infinity stays 0. ``steps`` receives the linear systems that each row took, or
    ``max_iter + 1`` if it is not solved.
    """
    size = max(_BLOCK_VALUES // (len(gram) * min(len(gram), 32)), 1)
    for start in range(0, len(x), size):
        block = slice(start, start + size)
        x[block], steps[block] = _solve_block(gram, targets[block], sum_to_one, tol, max_iter)


def _solve_block(
    gram: Tensor, targets: Tensor, sum_to_one: bool, tol: float, max_iter: int
) -> tuple[Tensor, Tensor]:
    """The rows step together, and each leaves the batch when it is solved."""
    columns = torch.arange(len(gram), device=gram.device)
    x = torch.zeros_like(targets)
    if sum_to_one:  # start from the best vertex
        x = (columns == (targets - gram.diagonal() / 2).argmax(1, keepdim=True)).to(x.dtype)
    solution = x.clone()
    steps = torch.full_like(x[:, 0], max_iter + 1, dtype=torch.long)
    rows = torch.arange(len(x), device=x.device)
    is_stationary = torch.ones_like(rows, dtype=torch.bool)
    refused = torch.zeros_like(x, dtype=torch.bool)
    for step in range(max_iter + 1):
        slopes = targets - x @ gram
        if sum_to_one:
            slopes = slopes - (slopes.where(x > 0, 0) * x).sum(1, keepdim=True)
        steepest, entering = slopes.masked_fill((x > 0) | refused, -torch.inf).max(1)
        is_solved = is_stationary & ~(steepest > tol * targets.nan_to_num(neginf=0).abs().amax(1))
        solution[rows] = x
        steps[rows[is_solved]] = step
        left = (~is_solved).nonzero()[:, 0]
        if not len(left):
            break
        rows, x, targets, refused = rows[left], x[left], targets[left], refused[left]
        enters = (columns == entering[left, None]) & is_stationary[left, None]
        in_use = (x > 0) | enters
        free, is_regular = _unconstrained(gram, targets, in_use, sum_to_one)
        # Rounding can make a column look useful that is not. It waits until the solution has changed.
        is_refused = ~is_regular | (enters & ~(free > 0)).any(1)
        refused = (refused | enters) & is_refused[:, None]
        moved, is_inside = _towards(x, free, in_use)
        x = torch.where(is_refused[:, None], x, moved)
        is_stationary = is_inside | is_refused
    return solution, steps


def _unconstrained(gram: Tensor, targets: Tensor, in_use: Tensor, sum_to_one: bool) -> tuple[Tensor, Tensor]:
    """The minimum over the entries in use, of any sign; and whether their columns are independent."""
    width = max(int(in_use.sum(1).max()), 1)
    used, index = in_use.to(gram.dtype).topk(width)  # (n, width), padded with entries that are not in use
    systems = gram[index[:, :, None], index[:, None, :]] * used[:, :, None] * used[:, None, :]
    systems = systems + torch.diag_embed(1 - used)
    factors, failures = torch.linalg.cholesky_ex(systems)
    pivots = factors.diagonal(dim1=1, dim2=2).square() / systems.diagonal(dim1=1, dim2=2)
    sides = torch.stack([targets.gather(1, index).where(used > 0, 0), used], 2)
    free, lift = torch.cholesky_solve(sides, factors).unbind(2)
    if sum_to_one:
        free = free + lift * (1 - free.sum(1, keepdim=True)) / lift.sum(1, keepdim=True)
    is_regular = (failures == 0) & (pivots > DEPENDENT).all(1)
    return torch.zeros_like(targets).scatter(1, index, free), is_regular


def _towards(x: Tensor, free: Tensor, in_use: Tensor) -> tuple[Tensor, Tensor]:
    """Move towards ``free`` until an entry reaches zero; and whether the move went all the way."""
    is_blocking = in_use & (free <= 0)
    reach = torch.where(is_blocking, x / (x - free), torch.inf)
    length = reach.amin(1, keepdim=True).clamp_max(1)
    moved = torch.lerp(x, free, length).masked_fill(reach <= length, 0)
    return moved.clamp_min(0), ~is_blocking.any(1)
