"""A second device that needs no hardware.

Its tensors say they are on ``meta`` but carry real CPU data, so whole fits run on it, branches and all, along
the paths that CUDA takes. Like CUDA it refuses a call that mixes devices, a CPU generator, and ``.numpy()``.
Its tensors have ``is_cuda``, so the code takes the branches that it would on a GPU.
"""

import sys
from contextlib import ExitStack, contextmanager
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing

from hsigraph.kernels.dispatch import Fused
from hsigraph.runtime import resolve_device

DEVICE = torch.device("meta")
aten = torch.ops.aten
_TAKE_CPU_INDICES = (aten.index.Tensor, aten.index_put_.default, aten.index_put.default)


_MAY_BE_STRIDED = (("project_spectra", 1), ("project_spectra", 2))
launched = []


class DeviceMix(RuntimeError):
    pass


class Remote(torch.Tensor):
    @staticmethod
    def __new__(cls, local):
        remote = torch.Tensor._make_wrapper_subclass(
            cls, local.shape, local.stride(), local.storage_offset(), dtype=local.dtype, device=DEVICE
        )
        remote.local = local
        return remote

    __torch_function__ = torch._C._disabled_torch_function_impl

    @classmethod
    def __torch_dispatch__(cls, func, types, args=(), kwargs=None):
        return _run(func, args, kwargs or {})

    is_cuda = True

    def tolist(self):
        return self.local.tolist()

    def __repr__(self):
        return f"Remote({self.local})"


def _map_tensors(change, value):
    """torch's own ``tree_map_only`` would take most of a test's time."""
    if isinstance(value, torch.Tensor):
        return change(value)
    if isinstance(value, dict):
        return {key: _map_tensors(change, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)([_map_tensors(change, item) for item in value])
    return value


def _run(func, args, kwargs):
    tensors = []

    def unwrap(tensor):
        tensors.append(tensor)
        return tensor.local if isinstance(tensor, Remote) else tensor

    local_args, local_kwargs = _map_tensors(unwrap, (args, kwargs))
    remote = any(isinstance(tensor, Remote) for tensor in tensors)
    if any(tensor.is_meta and not isinstance(tensor, Remote) for tensor in tensors):
        raise NotImplementedError(
            "This device cannot build a tensor from a list. Use torch.tensor(...).to()."
        )
    target = kwargs.get("device")
    if not remote and target != DEVICE:
        return func(*args, **kwargs)
    checked = [args[0], *args[2:3]] if func in _TAKE_CPU_INDICES and isinstance(args[0], Remote) else tensors
    if (
        remote
        and func is not aten.copy_.default
        and any(t.ndim and not isinstance(t, Remote) for t in checked)
    ):
        raise DeviceMix(f"{func} was given tensors on two devices")
    if torch.are_deterministic_algorithms_enabled() and _is_not_deterministic(func, args, kwargs):
        raise RuntimeError(f"{func} has no deterministic implementation on CUDA")
    if kwargs.get("generator") is not None:
        raise DeviceMix(f"{func} was given a CPU generator")
    if target is not None:
        local_kwargs["device"] = torch.device("cpu")
    result = func(*local_args, **local_kwargs)
    if target not in (None, DEVICE) or (func is aten.copy_.default and not isinstance(args[0], Remote)):
        return result
    return return_and_correct_aliasing(func, args, kwargs, _map_tensors(Remote, result))


def _is_not_deterministic(func, args, kwargs):
    """As ``torch.use_deterministic_algorithms`` lists them."""
    if func is aten.cumsum.default:
        return (kwargs.get("dtype") or args[0].dtype).is_floating_point
    if func is aten.bincount.default:
        return len(args) > 1 and args[1] is not None
    return func in (aten.median.dim, aten.nanmedian.dim, aten.histc.default, aten.put_.default)


def _launch(kernel, device, args):
    """In place of Triton: check what its kernels take for granted, and let the reference do the work."""
    for place, arg in enumerate(args):
        if isinstance(arg, torch.Tensor):
            assert isinstance(arg, Remote), f"argument {place} is on the host"
            assert arg.is_contiguous() or (kernel.reference.__name__, place) in _MAY_BE_STRIDED
    launched.append(kernel.reference.__name__)
    kernel.reference(*args)


class _Mode(TorchDispatchMode):
    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        return _run(func, args, kwargs or {})


@contextmanager
def pretend_gpu():
    import hsigraph.methods  # noqa: F401

    def resolve(name):
        return DEVICE if name == DEVICE else resolve_device(name)

    def run_twin(kernel, device, args, on_the_cpu=Fused._run_twin):
        return (_launch if device == DEVICE else on_the_cpu)(kernel, device, args)

    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("hsigraph.") and hasattr(module, "resolve_device"):
                stack.enter_context(mock.patch.object(module, "resolve_device", resolve))
        stack.enter_context(mock.patch.object(Fused, "_run_twin", run_twin))
        stack.enter_context(_Mode())
        yield DEVICE
