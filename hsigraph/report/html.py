"""The report: one file that needs no other, and runs no script."""

import base64
import io
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment
from matplotlib.figure import Figure

from hsigraph.metrics import BY_NAME_TITLES, SCORE_TITLES, contingency, match_clusters
from hsigraph.report.maps import map_figure
from hsigraph.report.outcome import Outcome
from hsigraph.report.plots import diagnostic_figure, spectra_figure
from hsigraph.report.tree import tree_figure


def render(template: str, **values: Any) -> str:
    """Fill a page of ``templates/``. Every value is escaped."""
    folder = files("hsigraph.report") / "templates"
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"picture": _picture, "css": lambda color: "#{:02x}{:02x}{:02x}".format(*color)}
    page = environment.from_string((folder / template).read_text(encoding="utf-8"))
    return page.render(
        style=(folder / "style.css").read_text(encoding="utf-8"),
        titles=SCORE_TITLES | BY_NAME_TITLES,
        **values,
    )


def _picture(picture: Figure | bytes) -> str:
    if isinstance(picture, Figure):
        picture.savefig(stream := io.BytesIO(), format="png", bbox_inches="tight")
        picture = stream.getvalue()
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def report(outcome: Outcome) -> str:
    scene = outcome.scene
    confusion = _confusion(outcome)
    return render(
        "report.html",
        record=outcome.record,
        clusters=list(zip(outcome.names, outcome.colors[0], outcome.sizes, strict=True)),
        pixel_area=scene.georeference and scene.georeference.pixel_area(),
        maps=map_figure(outcome, "image", "map"),
        layers=outcome.layers and map_figure(outcome, *outcome.layers),
        novel_share=_novel_share(outcome),
        tree=tree_figure(outcome),
        spectra=spectra_figure(outcome),
        truth=confusion and map_figure(outcome, "truth", "map"),
        confusion=confusion,
        diagnostic=diagnostic_figure(outcome.method),
        query_map=outcome.queries and not scene.is_table and map_figure(outcome, "queries"),
        queries=[(*np.add(position, scene.origin), name) for position, name in outcome.queries.items()],
    )


def _novel_share(outcome: Outcome) -> float | None:
    novelty = outcome.layers.get("novelty")
    return None if novelty is None else float((novelty > 1).sum() / max(outcome.sizes.sum(), 1))


def _confusion(outcome: Outcome) -> dict[str, Any] | None:
    """Classes by clusters, with matched pairs on the diagonal."""
    labels, truth, (cluster_colors, class_colors) = outcome.shown, outcome.scene.truth, outcome.colors
    if truth is None or not class_colors:
        return None
    scored = (truth > 0) & (labels >= 0)
    counts, classes, clusters = contingency(labels[scored], truth[scored])
    matched = match_clusters(labels, truth)
    order = np.argsort([matched.get(cluster, np.inf) for cluster in clusters], kind="stable")
    names = [outcome.scene.class_names.get(class_id, f"class {class_id}") for class_id in classes]
    return {
        "columns": [(cluster + 1, cluster_colors[cluster]) for cluster in clusters[order]],
        "rows": list(zip(names, map(class_colors.get, classes), counts[:, order].tolist(), strict=True)),
    }
