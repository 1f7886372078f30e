"""A run's settings and its folder: writing it, and opening it again.

The packages above import only the names below. They are not public.
"""

from hsigraph.runs.endmembers import given_endmembers
from hsigraph.runs.folder import set_aside, write_run
from hsigraph.runs.inputs import command_with_model, library_of, open_input, preview_step
from hsigraph.runs.measures import about_the_input, about_the_map, class_areas, pixel_areas, restoration
from hsigraph.runs.mixing_truth import read_mixing_truth
from hsigraph.runs.opening import Run
from hsigraph.runs.settings import Group, Settings
from hsigraph.runs.staging import remove_abandoned, staging_in
from hsigraph.runs.stamps import fingerprint, is_finished, run_fingerprint
from hsigraph.runs.unmixing import fractions_in_strips, gather_fractions, unmixes

__all__ = [
    "Group",
    "Run",
    "Settings",
    "about_the_input",
    "about_the_map",
    "class_areas",
    "command_with_model",
    "fingerprint",
    "fractions_in_strips",
    "gather_fractions",
    "given_endmembers",
    "is_finished",
    "library_of",
    "open_input",
    "pixel_areas",
    "preview_step",
    "read_mixing_truth",
    "remove_abandoned",
    "restoration",
    "run_fingerprint",
    "set_aside",
    "staging_in",
    "unmixes",
    "write_run",
]
