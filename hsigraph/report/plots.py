"""The clusters' spectra, and what each method says about its own work."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hsigraph.report.outcome import Outcome

_CURVES = {
    "eigenvalues_": ("Eigenvalues", "index"),
    "energies_": ("Energy", "iteration"),
    "residuals_": ("Residual", "iteration"),
}
_MOST_POINTS = 20_000


def spectra_figure(outcome: Outcome) -> Figure:
    figure = Figure(figsize=(10, 4), dpi=110, layout="constrained")
    axes, scene = figure.subplots(), outcome.scene
    x = scene.bands if scene.wavelengths is None else scene.wavelengths
    order = np.argsort(x)
    steps = np.diff(x[order])
    # Break the lines across dropped bands.
    gaps = 1 + np.flatnonzero(steps > 4 * np.median(steps)) if len(steps) else np.zeros(0, int)
    for spectrum, color in zip(outcome.spectra, outcome.colors[0], strict=True):
        line = (np.insert(values[order].astype(float), gaps, np.nan) for values in (x, spectrum))
        axes.plot(*line, color=color / 255, marker="o" if len(x) < 20 else None)
    axes.set(xlabel="band" if scene.wavelengths is None else "wavelength (nm)", ylabel="mean value")
    return figure


def diagnostic_figure(method: Any) -> Figure | None:
    """Drawn from whichever of the known attributes the fitted method has."""
    curves = [name for name in _CURVES if hasattr(method, name)]
    count = len(curves) + hasattr(method, "separation_")
    if not count:
        return None
    figure = Figure(figsize=(5 * count, 3.5), dpi=110, layout="constrained")
    panels = iter(figure.subplots(1, count, squeeze=False)[0])
    if hasattr(method, "separation_"):
        _decision_graph(next(panels), method)
    for axes, name in zip(panels, curves, strict=True):
        values = getattr(method, name)
        axes.plot(np.arange(1, len(values) + 1), values, ".-")
        axes.locator_params("x", integer=True)
        axes.set(title=_CURVES[name][0], xlabel=_CURVES[name][1])
        if name == "residuals_" and values.min() > 0:
            axes.set_yscale("log")
    return figure


def _decision_graph(axes: Axes, method: Any) -> None:
    density, separation = (
        np.reshape(values, (len(values), -1)) for values in (method.density_, method.separation_)
    )
    shown = np.argsort(-np.nan_to_num(separation), axis=None)[:_MOST_POINTS]
    axes.plot(density.flat[shown], separation.flat[shown], ".", color="0.6", markersize=3)
    axes.plot(density[*method.modes_.T], separation[*method.modes_.T], "o", label="modes")
    axes.set(title="Decision graph", xlabel="density", ylabel="distance to a denser pixel")
    axes.legend()
