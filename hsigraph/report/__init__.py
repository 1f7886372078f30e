"""Pictures of results, a run's report and a sweep's summary.

The packages above import only the names below. They are not public.
"""

from hsigraph.io.handoff import css
from hsigraph.report.colors import FRACTION_SCALE, SCALES, Scale, oklab, paint, palette, residual_scale, shade
from hsigraph.report.html import render, run_report
from hsigraph.report.maps import map_picture
from hsigraph.report.mixture import MixingTruth, Unmixing, has_named_materials
from hsigraph.report.naming import classes_by_name
from hsigraph.report.outcome import Outcome, cluster_spectra
from hsigraph.report.pictures import color_bands, contrast_limits, png, stretched
from hsigraph.report.plots import along_the_spectrum, spectra_chart
from hsigraph.report.review import AnswerReport
from hsigraph.report.summary import write_summary
from hsigraph.report.sweeps import SweepJob

__all__ = [
    "FRACTION_SCALE",
    "SCALES",
    "AnswerReport",
    "MixingTruth",
    "Outcome",
    "Scale",
    "SweepJob",
    "Unmixing",
    "along_the_spectrum",
    "classes_by_name",
    "cluster_spectra",
    "color_bands",
    "contrast_limits",
    "css",
    "has_named_materials",
    "map_picture",
    "oklab",
    "paint",
    "palette",
    "png",
    "render",
    "residual_scale",
    "run_report",
    "shade",
    "spectra_chart",
    "stretched",
    "write_summary",
]
