"""The default method. ``fitting.fit`` names its steps, and ``recipe`` holds its constants."""

from hsigraph.methods.auto.estimator import Auto
from hsigraph.models import Maps
from hsigraph.teaching import Learner

__all__ = ["Auto", "Learner", "Maps"]
