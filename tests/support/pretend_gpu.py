"""A second device that needs no hardware.

Its tensors say they are on ``meta`` but carry real CPU data, so whole fits run on it, branches and all, along
the paths that CUDA takes. Like CUDA it refuses a call that mixes devices, a CPU generator, and ``.numpy()``.
"""

import sys
from contextlib import ExitStack, contextmanager
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing

from hsigraph.runtime import resolve_device

DEVICE = torch.device("meta")
aten = torch.ops.aten
_TAKE_CPU_INDICES = (aten.index.Tensor, aten.index_put_.default, aten.index_put.default)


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
    if kwargs.get("generator") is not None:
        raise DeviceMix(f"{func} was given a CPU generator")
    if target is not None:
        local_kwargs["device"] = torch.device("cpu")
    result = func(*local_args, **local_kwargs)
    if target not in (None, DEVICE) or (func is aten.copy_.default and not isinstance(args[0], Remote)):
        return result
    return return_and_correct_aliasing(func, args, kwargs, _map_tensors(Remote, result))


class _Mode(TorchDispatchMode):
    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        return _run(func, args, kwargs or {})


@contextmanager
def pretend_gpu():
    import hsigraph.methods  # noqa: F401

    def resolve(name):
        return DEVICE if name == DEVICE else resolve_device(name)

    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("hsigraph.") and hasattr(module, "resolve_device"):
                stack.enter_context(mock.patch.object(module, "resolve_device", resolve))
        stack.enter_context(_Mode())
        yield DEVICE
