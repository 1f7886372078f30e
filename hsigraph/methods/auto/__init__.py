"""The default method. ``fitting.fit`` names its steps, and ``recipe`` holds its constants."""

from hsigraph.methods.auto.estimator import Auto
from hsigraph.methods.auto.learner import Learner
from hsigraph.methods.auto.tiles import Maps

__all__ = ["Auto", "Learner", "Maps"]
