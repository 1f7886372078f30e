"""numba twins of the functions in the modules of the same name one level up."""
