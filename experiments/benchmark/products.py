"""Sparse products in a training step: the forward and the backward pass, in float32"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import torch
from torch import Tensor

from experiments.benchmark.data import pines_graph
from experiments.benchmark.measure import Bench, Timing, peak_megabytes
from experiments.benchmark.rows import Row, beside_peer
from hsigraph.operators import Affinity, Graph, MarkovTransition

_STEPS = 10  # in each timing, since one is too short


def training_step(forward: Callable[[], Tensor], inputs: list[Tensor], cotangent: Tensor) -> list[Tensor]:
    result = forward()
    return [result.detach(), *torch.autograd.grad(result, inputs, cotangent)]


def time_step(bench: Bench, step: Callable[[], list[Tensor]], n_steps: int = _STEPS) -> Timing:
    first = bench.time(step).first
    steps = bench.time(lambda: [step() for _ in range(n_steps)][-1])
    return Timing(steps.median / n_steps, first, steps.result)


def require_same(ours: Timing, theirs: Timing) -> None:
    torch.testing.assert_close(ours.result, theirs.result, atol=1e-3, rtol=1e-3)


def random_walk(bench: Bench) -> Iterator[Row]:
    n = 100_000
    k = 16
    generator = torch.Generator().manual_seed(0)
    indices = (torch.arange(n)[:, None] + torch.randint(1, n, (n, k), generator=generator)) % n
    graph = Graph.from_knn(indices, torch.rand(n, k, generator=generator) + 0.1).to(bench.device)
    x, cotangent = torch.randn(2, n, 32, generator=generator).to(bench.device)
    x.requires_grad_()

    walk = MarkovTransition(graph)
    matrix = graph.with_weight(graph.weight / graph.degree()[graph.source]).to_sparse(torch.sparse_csr)
    ours = time_step(bench, partial(training_step, partial(walk, x), [x], cotangent))
    theirs = time_step(bench, partial(training_step, lambda: matrix @ x, [x], cotangent), 1)
    require_same(ours, theirs)
    yield beside_peer("A random walk on 100,000 nodes, fixed weights", ours, "torch's CSR product", theirs)

    weight = graph.weight.clone().requires_grad_()

    def gather_and_scatter() -> Tensor:
        degree = weight.new_zeros(n).index_add(0, graph.source, weight)
        messages = weight[:, None] * x.index_select(0, graph.target)
        return torch.zeros_like(x).index_add(0, graph.source, messages) / degree[:, None]

    forwards = [lambda: MarkovTransition(graph.with_weight(weight))(x), gather_and_scatter]
    steps = [partial(training_step, forward, [x, weight], cotangent) for forward in forwards]
    ours = time_step(bench, steps[0])
    theirs = time_step(bench, steps[1], 1)
    require_same(ours, theirs)
    peaks = [f"{peak_megabytes(step, bench.device):.0f} MB" for step in steps]
    note = f"Memory {peaks[0]} against {peaks[1]}"
    yield beside_peer("The same with learnt weights", ours, "Gather and scatter", theirs, note)


def geometric_products(graph: Graph) -> dict[str, Callable[[Tensor], Tensor]]:
    """PyTorch Geometric's ways to the same product, each with all that it can prepare in advance."""
    from torch_geometric import EdgeIndex
    from torch_geometric.nn import SimpleConv
    from torch_geometric.utils import spmm

    edges, weight = graph.to_edge_index()
    index = EdgeIndex(edges, sparse_size=(graph.n_nodes, graph.n_nodes), sort_order="row").fill_cache_()
    return {
        "EdgeIndex.matmul": lambda x: index.matmul(x, input_value=weight),
        "spmm": partial(spmm, graph.to_sparse(torch.sparse_csr)),
        "SimpleConv": partial(SimpleConv(), edge_index=edges.flip(0), edge_weight=weight),
    }


def beside_geometric(bench: Bench) -> Iterator[Row]:
    graph = pines_graph(bench.device)
    products = {"hsigraph": Affinity(graph)} | geometric_products(graph)
    for channels in (1, 32, 200):
        shape = (2, graph.n_nodes, channels)
        x, cotangent = torch.randn(shape, generator=torch.Generator().manual_seed(0)).to(bench.device)
        x.requires_grad_()
        timings = {
            name: time_step(bench, partial(training_step, partial(product, x), [x], cotangent), 3)
            for name, product in products.items()
        }
        ours = timings.pop("hsigraph")
        fastest = min(timings, key=lambda name: timings[name].median)
        require_same(ours, timings[fastest])
        task = f"Indian Pines' neighbour graph, channels: {channels}"
        yield beside_peer(task, ours, f"PyTorch Geometric's `{fastest}`", timings[fastest])


def run(bench: Bench) -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sparse")
        yield from random_walk(bench)
        yield from beside_geometric(bench)
