import numpy as np
import torch

from hsigraph.graphs import knn
from hsigraph.solvers import NLTVSolver


def nltv_problem(n=30, n_classes=3, dtype=torch.float32):
    rng = np.random.default_rng(n_classes)
    cost = torch.tensor(rng.uniform(0, 6, (n, n_classes)), dtype=dtype)
    cost[0, 0] = 0
    return knn(rng.random((n, 2)), 4).indices, cost


def after_steps(n_classes, quadratic, dtype):
    neighbors, cost = nltv_problem(70, n_classes, dtype)
    solver = NLTVSolver(neighbors, torch.full_like(cost, 1 / n_classes), quadratic=quadratic)
    result = solver.solve(cost, tol=0, max_iter=6)
    return result.memberships, solver.p, solver.u_bar, torch.tensor([result.energy, result.residual])
