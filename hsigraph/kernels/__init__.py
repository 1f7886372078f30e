"""Fused loops. Each is the faster twin of a plain torch function that stands in this package.

``cpu/`` holds the numba twins; ``dispatch`` chooses between them and plain torch. Nothing here is public.
"""
