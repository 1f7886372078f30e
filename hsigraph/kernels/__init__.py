"""Fused loops. Each is the faster twin of a plain torch function marked ``@fused``.

``cpu/`` holds the numba twins and ``cuda/`` the Triton ones; ``dispatch`` chooses. Nothing here is public.
"""
