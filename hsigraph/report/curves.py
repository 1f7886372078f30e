"""Accuracy and time against whichever numeric setting a sweep varied."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from hsigraph.io.tables.text import number

Point = tuple[str, str, dict[str, str], dict[str, tuple[float, float] | None]]
"""The scene, the method, the settings that vary, and each measure's mean and standard deviation."""


def sweep_figure(points: list[Point]) -> Figure | None:
    values = {key: {number(point[2][key]) for point in points} for key in (points[0][2] if points else ())}
    numeric = [key for key, seen in values.items() if None not in seen and len(seen) > 2 and key != "patch"]
    if not numeric:
        return None
    key = max(numeric, key=lambda key: len(values[key]))
    figure = Figure(figsize=(11, 4), dpi=110, layout="constrained")
    for axes, measure, title in zip(
        figure.subplots(1, 2), ("oa", "seconds"), ("OA", "seconds to fit"), strict=True
    ):
        lines = defaultdict(list)
        for scene, method, settings, measures in points:
            if found := measures[measure]:
                others = (f"{name}={value}" for name, value in settings.items() if name != key)
                lines[" ".join([scene, method, *others]).replace("$", r"\$")].append(
                    (number(settings[key]), *found)
                )
        for label, line in lines.items():
            x, mean, spread = np.array(sorted(line)).T
            axes.errorbar(x, mean, spread, marker="o", markersize=4, capsize=2, label=label)
            if x[0] > 0 and x[-1] >= 30 * x[0] and np.median(x) < x[-1] / 4:
                axes.set(xscale="log", yscale="log" if measure == "seconds" else "linear")
        axes.set(xlabel=key, ylabel=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", fontsize="small")
    return figure
