"""numba twins of the functions marked ``@fused`` in the modules of the same name."""
