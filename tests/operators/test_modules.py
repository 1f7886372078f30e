"""The operators inside torch's own machinery: export, compilation, autocast, checkpoints and several processes."""

import io
import pickle
from functools import partial
from pathlib import Path

import pytest
import torch
from torch import nn
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils.checkpoint import checkpoint

from hsigraph.kernels import sparse
from hsigraph.operators import (
    Affinity,
    AnchorAffinity,
    Graph,
    GraphFilter,
    Identity,
    Laplacian,
    MarkovTransition,
    NonlocalDivergence,
    NonlocalGradient,
)

N = 30
GENERATOR = torch.Generator().manual_seed(0)
GRAPH = Graph(*torch.randint(N, (2, 150), generator=GENERATOR), n_nodes=N).symmetrized()
BUILDERS = {
    "affinity": Affinity,
    "laplacian": Laplacian,
    "symmetric": partial(Laplacian, normalization="symmetric"),
    "markov": MarkovTransition,
    "gradient": NonlocalGradient,
    "divergence": NonlocalDivergence,
    "sum": lambda graph: Laplacian(graph) + 2 * Identity(graph.n_nodes),
    "filter": lambda graph: GraphFilter(Laplacian(graph), lambda value: (-value / 9).exp(), degree=5),
}
each_operator = pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)


def random(*shape, dtype=torch.float32):
    return torch.rand(shape, dtype=dtype, generator=torch.Generator().manual_seed(sum(shape))) + 0.1


def value_and_gradients(function, x, weight):
    inputs = [x.clone().requires_grad_(), weight.clone().requires_grad_()]
    value = function(*inputs)
    return value, torch.autograd.grad(value.sin().sum(), inputs)


def with_weight(build):
    return lambda x, weight: build(GRAPH.with_weight(weight))(x)


def inputs_of(build, channels=3):
    return random(build(GRAPH).shape[1], channels), random(GRAPH.n_edges)


@each_operator
def test_an_exported_program_runs_and_trains(build):
    x, weight = inputs_of(build)
    program = torch.export.export(build(GRAPH.with_weight(nn.Parameter(weight))), (x,))
    assert "hsigraph" not in {getattr(node.target, "namespace", "") for node in program.graph.nodes}
    module = program.module()
    x.requires_grad_()
    value = module(x)
    gradients = torch.autograd.grad(value.sin().sum(), [x, *module.parameters()])
    assert_close((value, gradients), value_and_gradients(with_weight(build), x.detach(), weight))


@each_operator
def test_new_weights_compile_as_one_graph(build):
    torch.compiler.reset()
    compiled = torch.compile(with_weight(build), fullgraph=True, backend="aot_eager")
    inputs = inputs_of(build)
    assert_close(value_and_gradients(compiled, *inputs), value_and_gradients(with_weight(build), *inputs))


@pytest.mark.parametrize("reentrant", [False, True])
def test_checkpointing(reentrant):
    layer = with_weight(MarkovTransition)
    x, weight = (tensor.requires_grad_() for tensor in inputs_of(MarkovTransition))
    checkpoint(layer, x, weight, use_reentrant=reentrant).sin().sum().backward()
    assert_close((x.grad, weight.grad), value_and_gradients(layer, x.detach(), weight.detach())[1])


@each_operator
def test_autocast(build):
    def network(x, weight):
        return with_weight(build)(x @ random(3, 3), weight)

    def in_half_precision(x, weight):
        with torch.autocast("cpu", torch.bfloat16):
            return network(x, weight)

    value, gradients = value_and_gradients(in_half_precision, *inputs_of(build))
    expected, _ = value_and_gradients(network, *inputs_of(build))
    assert value.dtype == torch.bfloat16
    assert (value - expected).norm() < 0.03 * expected.norm()
    assert all(gradient.dtype == torch.float32 and gradient.isfinite().all() for gradient in gradients)


class Learnt(nn.Module):
    def __init__(self):
        super().__init__()
        self.edges = GRAPH
        self.logits = nn.Parameter(random(GRAPH.n_edges))
        self.fixed = Laplacian(GRAPH.with_weight(nn.Parameter(random(GRAPH.n_edges))))

    def forward(self, x):
        return self.fixed(MarkovTransition(self.edges.with_weight(self.logits.exp()))(x)).square().sum()


def train_in_process(rank, folder):
    torch.distributed.init_process_group("gloo", f"file://{folder}/rendezvous", rank=rank, world_size=2)
    model = nn.parallel.DistributedDataParallel(Learnt())
    for _ in range(2):  # the second step comes after the buffers were broadcast again
        model.zero_grad()
        model(random(N, 2 + rank)).backward()
    torch.save([parameter.grad for parameter in model.parameters()], f"{folder}/{rank}.pt")
    torch.distributed.destroy_process_group()


def test_two_processes_average_the_gradients_of_learnt_weights(tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo0" if Path("/Applications").exists() else "lo")
    torch.multiprocessing.spawn(train_in_process, (tmp_path,), nprocs=2)
    model = Learnt()
    ((model(random(N, 2)) + model(random(N, 3))) / 2).backward()
    for rank in range(2):
        assert_close(
            torch.load(tmp_path / f"{rank}.pt"), [parameter.grad for parameter in model.parameters()]
        )


class LargeTensors(TorchDispatchMode):
    """Counts the new tensors that have at least ``size`` elements."""

    def __init__(self, size):
        super().__init__()
        self.size = size
        self.count = 0

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        result = func(*args, **(kwargs or {}))
        made = result[0] if isinstance(result, tuple) else result
        is_new = all(value.alias_info is None for value in func._schema.returns)
        self.count += is_new and isinstance(made, torch.Tensor) and made.numel() >= self.size
        return result


def anchors(graph):
    return AnchorAffinity(graph.target[:240].view(N, 8), graph.weight[:240].view(N, 8), N)


@pytest.mark.parametrize("name", [*BUILDERS, "anchors"])
@pytest.mark.parametrize("functional", [False, True])
def test_no_pass_makes_a_row_for_each_edge(name, functional):
    build = BUILDERS.get(name, anchors)
    inputs = [tensor.requires_grad_() for tensor in inputs_of(build, channels=16)]
    cotangent = random(build(GRAPH).shape[0], 16)
    with LargeTensors(240 * 16) as large:
        if functional:
            torch.func.vjp(with_weight(build), *inputs)[1](cotangent)
        else:
            with_weight(build)(*inputs).backward(cotangent)
    # The gradient's own output is such a tensor, and so is the divergence's derivative in its input.
    assert large.count == (name in ("gradient", "divergence"))


@each_operator
@pytest.mark.parametrize(
    ("channels", "dtype"), [(1, torch.float32), (19, torch.float32), (19, torch.float64)]
)
def test_large_graphs_take_the_compiled_kernels_to_the_same_result(build, channels, dtype, monkeypatch):
    inputs = [tensor.to(dtype) for tensor in inputs_of(build, channels)]
    expected = value_and_gradients(with_weight(build), *inputs)
    monkeypatch.setattr(sparse, "_TWINS_FROM", 1)
    assert_close(value_and_gradients(with_weight(build), *inputs), expected, atol=1e-4, rtol=1e-4)


@each_operator
def test_any_axis_can_be_the_nodes(build):
    operator = build(GRAPH)
    signals = random(4, operator.shape[1], 3)
    images = operator(signals, dim=1)
    assert_close(images, operator.to_dense() @ signals, atol=1e-4, rtol=1e-4)
    assert_close(operator(signals.mT, dim=-1), images.mT)
    assert_close(operator.adjoint(images, dim=1), operator.to_dense().T @ images, atol=1e-3, rtol=1e-4)


def test_operators_saved_by_version_0_2_load():
    saved = torch.load(
        Path(__file__).parents[1] / "fixtures" / "version2" / "operators.pt", weights_only=False
    )
    loaded = Laplacian(Graph([0] * 4, [1] * 4, n_nodes=3)).double()
    loaded.load_state_dict(saved["state_dict"])
    for operator in (loaded, saved["module"], pickle.load(io.BytesIO(pickle.dumps(saved["module"])))):
        assert_close(operator.to_dense(), saved["dense"])
        assert_close(operator.T.to_dense(), saved["dense"].T)
    doubled = torch.func.functional_call(
        loaded, {"graph.weight": 2 * loaded.graph.weight}, torch.eye(3).double()
    )
    assert_close(doubled, 2 * saved["dense"])
