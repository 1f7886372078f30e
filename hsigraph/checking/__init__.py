"""Checking a finished map against a person's answers at random points, for its accuracy and its classes' areas.

The command and the viewer both work through ``Check``. Nothing here is public.
"""

from hsigraph.checking.check import Check
from hsigraph.checking.classes import CANNOT_TELL, OTHER
from hsigraph.checking.result import CheckResult
from hsigraph.checking.sample import Point

__all__ = ["CANNOT_TELL", "OTHER", "Check", "CheckResult", "Point"]
