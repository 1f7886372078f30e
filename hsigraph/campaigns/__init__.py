"""Many files to one legend: ``plan`` fits one model, ``label_files`` applies it, and ``write_overview`` sums up.

The packages above import only the names below. They are not public.
"""

from hsigraph.campaigns.folder import Campaign
from hsigraph.campaigns.jobs import Part, label_files, run_part
from hsigraph.campaigns.overview import write_overview
from hsigraph.campaigns.planning import MethodMaker, distinct_images, plan

__all__ = [
    "Campaign",
    "MethodMaker",
    "Part",
    "distinct_images",
    "label_files",
    "plan",
    "run_part",
    "write_overview",
]
