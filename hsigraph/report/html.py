"""The report: one file that needs no other, and runs no script."""

import base64
from collections import Counter
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from numpy.typing import NDArray

from hsigraph.io.handoff import css
from hsigraph.metrics import SCORE_TITLES, contingency
from hsigraph.records import Record
from hsigraph.report.fractions import fraction_pictures
from hsigraph.report.maps import panels
from hsigraph.report.outcome import Outcome
from hsigraph.report.pictures import png, shown_size
from hsigraph.report.plots import diagnostic_charts, spectra_chart, tree_chart
from hsigraph.teaching import TeachingSettings

_MOST_LISTED_ANSWERS = 100


def render(template: str, **values: Any) -> str:
    """Fill a page of ``templates/``. Every value is escaped."""
    loader = PackageLoader("hsigraph.report")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"picture": _picture, "css": css}
    environment.globals |= {
        "titles": SCORE_TITLES,
        "most_tested": TeachingSettings.sample_size,
        "shown_size": shown_size,
    }
    return environment.get_template(template).render(**values)


def _picture(picture: NDArray[np.uint8] | bytes) -> str:
    content = picture if isinstance(picture, bytes) else png(picture)
    return "data:image/png;base64," + base64.b64encode(content).decode()


def run_report(outcome: Outcome, record: Record) -> str:
    scene = outcome.scene
    listed = _listed_queries(outcome.queries)
    totals = record.get("fractions")
    sizes = totals["pixels"] if totals else outcome.sizes
    return render(
        "report.html",
        record=record,
        clusters=list(zip(outcome.names, outcome.colors.clusters, sizes, strict=True)),
        unmixed=totals and outcome.mixture and fraction_pictures(outcome, outcome.mixture, totals["pixels"]),
        is_table=scene.is_table,
        panels=lambda *names: panels(outcome, record["method"], *names),
        layers=list(outcome.layers),
        suggestions=outcome.suggestions,
        tree=tree_chart(outcome),
        spectra=spectra_chart(scene, outcome.spectra, outcome.colors.clusters),
        confusion=_confusion(outcome),
        diagnostics=diagnostic_charts(outcome.method),
        marks=[(np.array(position) + 0.5) / outcome.labels.shape for position in listed],
        queries=[(*np.add(position, scene.origin), name) for position, name in listed.items()],
        adds_to_answers=not outcome.queries_hold_the_answers,
        unlisted=Counter(name for position, name in outcome.queries.items() if position not in listed),
    )


def _listed_queries(queries: dict[tuple[int, int], str]) -> dict[tuple[int, int], str]:
    """Many answers are only counted. The open questions are always listed."""
    if sum(map(bool, queries.values())) <= _MOST_LISTED_ANSWERS:
        return queries
    return {position: name for position, name in queries.items() if not name}


def _confusion(outcome: Outcome) -> dict[str, Any] | None:
    """Classes by clusters, with matched pairs on the diagonal, and without the pixels that taught the map."""
    labels = outcome.shown
    truth = outcome.scene.truth
    cluster_colors, class_colors = outcome.colors
    if truth is None or not class_colors:
        return None
    scored = (truth > 0) & (labels >= 0)
    on_preview = outcome.taught_pixels[(outcome.taught_pixels % outcome.step == 0).all(1)] // outcome.step
    scored[*on_preview.T] = False
    if not scored.any():
        return None
    counts, classes, clusters = contingency(labels[scored], truth[scored])
    order = np.argsort([outcome.matches.get(cluster, np.inf) for cluster in clusters], kind="stable")
    names = [outcome.scene.class_names.get(class_id, f"class {class_id}") for class_id in classes]
    return {
        "columns": [(outcome.codes[cluster], cluster_colors[cluster]) for cluster in clusters[order]],
        "rows": list(zip(names, map(class_colors.get, classes), counts[:, order].tolist(), strict=True)),
    }
