"""What every solver returns."""

import math
import warnings
from dataclasses import dataclass

from hsigraph.errors import ConvergenceWarning


@dataclass(frozen=True, kw_only=True)
class Result:
    """How a solver ended. Subclasses add the solution."""

    iterations: int
    residual: float
    converged: bool

    def warn_unless_converged(self, solver: str, tol: float, remedy: str = "Raise max_iter or tol.") -> None:
        if not self.converged:
            if math.isnan(self.residual):
                remedy = "Look for NaN or infinite values in its inputs."
            warnings.warn(
                f"{solver} stopped after {self.iterations} iterations with residual {self.residual:.2g}, "
                f"above tol={tol:g}. {remedy}",
                ConvergenceWarning,
                stacklevel=4,
            )
