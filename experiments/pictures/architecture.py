"""The packages in their layers, and the flow of data through them."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

LAYERS = {
    "What you use": ("#dbe9f6", ["cli", "view", "checking", "campaigns"]),
    "Files in and out": ("#fde8cf", ["runs", "report", "records", "datasets", "io"]),
    "Mapping": ("#dcefd8", ["methods", "teaching", "models"]),
    "Numerical library": ("#e8e0f1", ["graphs", "solvers", "features", "operators", "kernels"]),
    "Shared types": ("#e8e8e8", ["scene", "metrics", "rasters", "runtime, ..."]),
}
# Each step has the colour of the layer that makes it.
FLOW = {
    "file": "Files in and out",
    "Scene": "Files in and out",
    "features": "Numerical library",
    "graph": "Numerical library",
    "operator": "Numerical library",
    "solver": "Numerical library",
    "labels": "Mapping",
    "run folder": "Files in and out",
}
ARROW = {"arrowstyle": "->", "color": "#444444"}


def box(axes: Axes, x: float, y: float, text: str, color: str) -> None:
    style = {"boxstyle": "round,pad=0.45", "facecolor": color, "edgecolor": "#888888"}
    axes.text(x, y, text, ha="center", va="center", bbox=style)


def draw_layers(axes: Axes) -> None:
    for row, (title, (color, packages)) in enumerate(LAYERS.items()):
        axes.fill_between([0, 9.4], row - 0.44, row + 0.44, color=color)
        axes.text(0.15, row, title, va="center", weight="bold")
        for column, package in enumerate(packages):
            box(axes, 3 + 1.4 * column, row, package, "white")
    axes.annotate("", (9.6, len(LAYERS) - 0.6), (9.6, -0.4), arrowprops=ARROW)
    axes.text(9.72, (len(LAYERS) - 1) / 2, "imports point down", rotation=-90, va="center")


def draw_flow(axes: Axes, y: float) -> None:
    axes.text(0.15, y - 0.65, "The flow of data in a run", va="center", weight="bold")
    for column, (step, layer) in enumerate(FLOW.items()):
        x = 0.4 + 1.27 * column
        box(axes, x, y, step, LAYERS[layer][0])
        if column:
            axes.annotate("", (x - 0.5, y), (x - 0.82, y), arrowprops=ARROW)


def draw(path: Path) -> None:
    figure = Figure(figsize=(9.5, 4.2), layout="compressed")
    axes = figure.subplots()
    draw_layers(axes)
    draw_flow(axes, len(LAYERS) + 0.7)
    axes.set(xlim=(0, 10), ylim=(len(LAYERS) + 1.2, -0.5))
    axes.set_axis_off()
    figure.savefig(path, dpi=90, bbox_inches="tight")
