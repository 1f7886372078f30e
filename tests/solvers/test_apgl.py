from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
import torch

from hsigraph import ConvergenceWarning
from hsigraph.solvers import apgl


def test_recovers_rank_10_from_30_percent():
    rng = np.random.default_rng(0)
    matrix = torch.tensor(rng.standard_normal((300, 10)) @ rng.standard_normal((10, 250))).float()
    found = apgl(matrix.masked_fill(torch.tensor(rng.random((300, 250)) > 0.3), torch.nan))
    assert found.left.shape[1] == 10
    assert (found.left @ found.right.T - matrix).norm() < 1e-3 * matrix.norm()


@pytest.mark.parametrize("weight", [0, 0.3])
def test_objective_matches_a_convex_solver(weight, device):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((14, 9))
    known = rng.random((14, 9)) < 0.6
    smooth = SimpleNamespace(lipschitz=weight, gradient=lambda rows: weight * (rows - 1)) if weight else None
    found = apgl(
        torch.tensor(np.where(known, matrix, np.nan)).to(device), shrinkage=0.2, smooth=smooth, tol=1e-4
    )
    x = cp.Variable(matrix.shape)
    objective = cp.sum_squares(cp.multiply(known, x - matrix)) / 2 + found.mu * cp.normNuc(x)
    objective += weight / 2 * cp.sum_squares(x - 1)
    optimum = cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)
    x.value = (found.left @ found.right.T).cpu().numpy()
    assert objective.value == pytest.approx(optimum, rel=1e-5)


def test_nothing_known_gives_zero_and_stopping_early_warns():
    assert apgl(torch.full((5, 4), torch.nan)).left.shape == (5, 0)
    with pytest.warns(ConvergenceWarning, match="APGL"):
        apgl(torch.eye(5), max_iter=2)
