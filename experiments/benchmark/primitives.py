"""Linear solves, label propagation and heat filters on Indian Pines' neighbour graph, at equal accuracy"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import torch

from experiments.benchmark.data import pines_graph, weights_of
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import load_scene
from hsigraph.operators import Graph, GraphFilter, Identity, Laplacian
from hsigraph.solvers import cg, propagate_labels


def error(found: np.ndarray | torch.Tensor, exact: np.ndarray) -> float:
    found = found.cpu().numpy() if isinstance(found, torch.Tensor) else found
    return float(np.linalg.norm(found.reshape(exact.shape) - exact) / np.linalg.norm(exact))


def compare(
    bench: Bench,
    names: tuple[str, str],
    ours: Callable,
    theirs: Callable,
    settings: Iterable,
    exact: np.ndarray,
) -> Row:
    """The peer gets the cheapest of its ``settings`` that is as near ``exact`` as we are, within a factor of 2."""
    our_timing = bench.time(ours)
    our_error = error(our_timing.result, exact)
    setting = next(setting for setting in settings if error(theirs(setting), exact) <= 2 * our_error)
    their_timing = bench.time(partial(theirs, setting))
    note = f"Error {our_error:.1e} against {error(their_timing.result, exact):.1e}"
    return beside_peer(names[0], our_timing, names[1], their_timing, note)


def linear_solves(bench: Bench, graph: Graph) -> Iterator[Row]:
    for dtype in (torch.float32, torch.float64):
        typed = graph.with_weight(graph.weight.to(dtype))
        b = torch.randn(graph.n_nodes, 16, dtype=dtype, generator=torch.Generator().manual_seed(0))
        weights = weights_of(typed)
        matrix = (scipy.sparse.diags(np.asarray(weights.sum(1))[:, 0] + 1) - weights).tocsr()
        jacobi = scipy.sparse.diags(1 / matrix.diagonal())
        system = Laplacian(typed) + Identity(graph.n_nodes)

        ours = bench.time(partial(cg, system, b.to(bench.device), tol=1e-5))
        columns = b.T.contiguous().numpy()
        solve = partial(scipy.sparse.linalg.cg, matrix, rtol=1e-5, M=jacobi)
        theirs = bench.time(lambda columns=columns, solve=solve: np.stack([solve(c)[0] for c in columns], 1))
        their_residual = error(matrix @ theirs.result, b.numpy())
        note = f"Residual {ours.result.residual:.1e} against {their_residual:.1e}"
        yield beside_peer(f"`cg`, 16 right-hand sides, `{dtype}`", ours, "SciPy's `cg`", theirs, note)


def propagation(bench: Bench, graph: Graph) -> Iterator[Row]:
    import graphlearning

    truth = load_scene("indian_pines").truth.ravel()
    rng = np.random.default_rng(0)
    nodes = np.concatenate([rng.choice(np.flatnonzero(truth == c + 1), 5, replace=False) for c in range(16)])
    known = np.full(len(truth), -1)
    known[nodes] = truth[nodes] - 1
    weights = weights_of(graph).astype(np.float64)
    for method in ("laplace", "poisson"):

        def theirs(tol: float, method: str = method) -> np.ndarray:
            return getattr(graphlearning.ssl, method)(weights, tol=tol).fit(nodes, known[nodes])

        def ours(method: str = method) -> torch.Tensor:
            return propagate_labels(graph, known, method=method).scores

        names = f"`propagate_labels`, {method.title()} learning", "GraphLearning"
        yield compare(bench, names, ours, theirs, 10 ** -np.arange(2, 9, 0.5), theirs(1e-10))


def filters(bench: Bench, graph: Graph) -> Iterator[Row]:
    import pygsp

    peer = pygsp.graphs.Graph(weights_of(graph), lap_type="normalized")
    peer.estimate_lmax()
    their_heat = pygsp.filters.Filter(peer, lambda value: np.exp(-10 * value))
    heat = GraphFilter(Laplacian(graph, normalization="symmetric"), lambda value: (-10 * value).exp())
    for channels in (1, 32):
        signal = torch.randn(graph.n_nodes, channels, generator=torch.Generator().manual_seed(0))
        exact = scipy.sparse.linalg.expm_multiply(-10 * peer.L, signal.double().numpy())

        def theirs(order: int, signal: torch.Tensor = signal) -> np.ndarray:
            return their_heat.filter(signal.numpy(), order=order)

        names = f"`GraphFilter`, channels: {channels}", "PyGSP"
        yield compare(bench, names, partial(heat, signal.to(bench.device)), theirs, range(10, 40), exact)


def run(bench: Bench) -> Iterator[Row]:
    graph = pines_graph(bench.device)
    yield from linear_solves(bench, graph)
    yield from propagation(bench, graph)
    yield from filters(bench, graph)
