"""The clusters' spectra, their hierarchy, and what each method says about its own work."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.features.preprocessing import gaps
from hsigraph.rasters.units import axis_title
from hsigraph.report.charts import Chart, Line
from hsigraph.report.outcome import Outcome
from hsigraph.scene import Scene

_CURVES = {
    "eigenvalues_": ("eigenvalue", "index"),
    "energies_": ("energy", "iteration"),
    "residuals_": ("residual", "iteration"),
}
_MOST_POINTS = 3000
_MOST_NUMBERED = 64
_GREY = (140, 140, 140)


def along_the_spectrum(scene: Scene, spectra: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], str]:
    """Rising wavelengths or bands, the spectra in that order with NaN across dropped bands, and the axis's title."""
    x = scene.band_positions
    title = "band" if scene.wavelengths is None else axis_title(scene.wavelength_unit)
    order = np.argsort(x)
    breaks = gaps(x[order])
    x = np.insert(x[order].astype(float), breaks, np.nan)
    spectra = np.insert(spectra[..., order].astype(float), breaks, np.nan, axis=-1)
    return x, spectra, title


def spectra_chart(scene: Scene, spectra: NDArray[Any], colors: NDArray[np.uint8]) -> Chart:
    x, spectra, title = along_the_spectrum(scene, spectra)
    styles = ("line", "dots") if len(x) < 20 else ("line",)
    lines = [Line(x, y, color, style) for y, color in zip(spectra, colors, strict=True) for style in styles]
    return Chart(lines=lines, x_title=title, y_title="value")


def tree_chart(outcome: Outcome) -> Chart | None:
    """Each cluster hangs from the one it split from, at the count where it did."""
    tree = getattr(outcome.method, "tree_", ())
    if len(tree) < 2:
        return None
    # With answers, the map shows classes, and no line through the tree is that map.
    n_shown = 0 if any(name is not None for name in outcome.known_names) else len(outcome.names)
    parents = np.asarray(tree)[: max(3 * len(outcome.names), 20), 0].astype(int)
    order = [0]  # of the clusters, from left to right
    colors = [outcome.colors.clusters[0] if n_shown else _GREY]
    for cluster, parent in enumerate(parents[1:], 1):
        order.insert(order.index(parent) + 1, cluster)
        colors.append(outcome.colors.clusters[cluster] if cluster < n_shown else colors[parent])
    x = np.argsort(order)
    bottom = len(parents) + 0.5
    lines = []
    for cluster, parent in enumerate(parents):
        split = cluster + 0.5
        lines.append(Line(x[[parent, cluster, cluster]], [split, split, bottom], colors[cluster]))
    if n_shown:
        lines.append(Line([0, len(order) - 1], [n_shown, n_shown], (0, 0, 0), "dashed"))
    names = {place: str(cluster + 1) for place, cluster in enumerate(order)}
    if len(names) > _MOST_NUMBERED:
        names = {0: ""}
    return Chart(lines=lines, x_title="cluster", y_title="number of clusters", downwards=True, x_names=names)


def diagnostic_charts(method: Any) -> list[Chart]:
    """Drawn from whichever of the known attributes the fitted method has."""
    charts = [_decision_graph(method)] if hasattr(method, "separation_") else []
    for name, (y_title, x_title) in _CURVES.items():
        if len(values := getattr(method, name, ())):
            if name == "residuals_" and np.min(values) > 0:
                values = np.log10(values)
                y_title = "log10 of the residual"
            lines = [Line(np.arange(len(values)) + 1, values, style=style) for style in ("line", "dots")]
            charts.append(Chart(lines=lines, x_title=x_title, y_title=y_title, width=520, height=340))
    return charts


def _decision_graph(method: Any) -> Chart:
    density = np.reshape(method.density_, (len(method.density_), -1))
    separation = np.reshape(method.separation_, density.shape)
    shown = np.argsort(-np.nan_to_num(separation), axis=None)[:_MOST_POINTS]
    lines = [
        Line(density.flat[shown], separation.flat[shown], _GREY, "specks"),
        Line(density[*method.modes_.T], separation[*method.modes_.T], style="marks"),
    ]
    return Chart(
        lines=lines,
        x_title="density; the modes are blue",
        y_title="distance to a denser pixel",
        width=520,
        height=340,
    )
