"""An affinity that the user brings."""

import copy
from dataclasses import dataclass
from typing import Any

import torch

from hsigraph.errors import InputError
from hsigraph.features.pixels import Pixels
from hsigraph.operators import Affinity, LinearOperator
from hsigraph.operators.matrix import as_graph


@dataclass(frozen=True)
class Given:
    """Similarities between the valid pixels, in row-major order. A directed graph is made symmetric."""

    weights: Any

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[LinearOperator, None]:
        if isinstance(self.weights, LinearOperator) and not isinstance(self.weights, Affinity):
            operator = self.weights
        else:
            operator = Affinity(as_graph(self.weights).symmetrized())
        if operator.shape != (len(pixels), len(pixels)):
            raise InputError(
                f"The affinity has the shape {operator.shape}, but needs a row and a column for each of "
                f"{len(pixels)} valid pixels."
            )
        if (operator.device, operator.dtype) != (pixels.spectra.device, pixels.spectra.dtype):
            operator = copy.deepcopy(operator).to(pixels.spectra)  # the caller's own stays as it is
        return operator, None
