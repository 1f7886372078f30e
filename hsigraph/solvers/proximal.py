"""Proximal maps for ``pdhg``."""

from hsigraph.kernels.projections import project_ball, project_scaled_simplex, project_simplex

__all__ = ["project_ball", "project_scaled_simplex", "project_simplex"]
