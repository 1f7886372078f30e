"""Block principal pivoting (Judice and Pires, 1994), for so few unknowns that every support's inverse is kept."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused


def support_table(gram: Tensor, sum_to_one: bool) -> Tensor:
    """``(2^k, k, k + 1)``. For the support whose bits are ``s``, ``table[s] @ [target, 1]`` holds the minimum on
    that support, and the uphill slopes elsewhere. It is the solution if none of them is negative.
    """
    k = len(gram)
    bits = 2 ** torch.arange(k, device=gram.device)
    in_use = (torch.arange(2**k, device=gram.device)[:, None] & bits) > 0
    systems = gram.new_zeros(2**k, k + 1, k + 1)  # the last unknown is the multiplier of the sum
    systems[:, :k, :k] = torch.where(in_use[:, None], gram, -torch.diag(torch.ones_like(gram[0])))
    if sum_to_one:
        systems[:, :k, k] = 1
        systems[:, k, :k] = in_use
    else:
        systems[:, k, k] = 1
    return torch.linalg.inv_ex(systems).inverse[:, :k].contiguous()


@fused("cpu")
def pivot_supports(x: Tensor, steps: Tensor, table: Tensor, targets: Tensor, max_iter: int) -> None:
    """From the full support, flip every entry with a negative value, until there is none.

    That may cycle. ``steps`` is -1 for a row that is not solved, and its ``x`` is then 0.
    """
    bits = 2 ** torch.arange(x.shape[1], device=x.device)
    sides = torch.nn.functional.pad(targets, (0, 1), value=1)[:, None]
    supports = torch.full_like(steps, len(table) - 1)
    steps.fill_(1)
    for _ in range(max_iter):
        values = (table[supports] * sides).sum(2)
        flips = (~(values >= 0) * bits).sum(1)
        supports ^= flips
        steps += flips > 0
    steps.masked_fill_(flips > 0, -1)
    x.copy_(values.where(((supports[:, None] & bits) > 0) & (flips[:, None] == 0), 0))
