"""Maps of materials from hyperspectral images, without training labels."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hsigraph.errors import ConvergenceWarning, DataWarning, FallbackWarning, InputError

if TYPE_CHECKING:
    from hsigraph.datasets import load_scene
    from hsigraph.io import read_scene
    from hsigraph.scene import Scene

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "FallbackWarning",
    "InputError",
    "Scene",
    "load_scene",
    "read_scene",
]

# Loaded on first use, so that importing the operators costs no more than importing torch.
_HOMES = {"Scene": "scene", "load_scene": "datasets", "read_scene": "io"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hsigraph' has no attribute {name!r}")
    return getattr(import_module(f"hsigraph.{_HOMES[name]}"), name)
