"""The default method: ``views`` of the pixels, a ``consensus`` over superpixels, and a ``model`` that labels."""

from hsigraph.methods.auto.estimator import Auto

__all__ = ["Auto"]
