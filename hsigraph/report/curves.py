"""Accuracy and time against whichever numeric setting a sweep varied."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from hsigraph.io.tables.text import number
from hsigraph.report.sweeps import Row

_TITLES = {"oa": "OA", "seconds": "seconds to fit"}


def draw_curves(path: Path, rows: list[Row]) -> bytes | None:
    """Save the picture and return it, if a numeric setting took three values or more."""
    keys = rows[0].settings if rows else {}
    values = {key: {number(row.settings[key]) for row in rows} for key in keys if key != "patch"}
    numeric = [key for key, seen in values.items() if None not in seen and len(seen) > 2]
    if not numeric:
        return None
    from matplotlib.figure import Figure  # slow to import, and a single run does not need it

    swept = max(numeric, key=lambda key: len(values[key]))
    figure = Figure(figsize=(11, 4), dpi=110, layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), _TITLES, strict=True):
        lines = defaultdict(list)
        for row in rows:
            if statistics := row.statistics(measure):
                others = [f"{key}={value}" for key, value in row.settings.items() if key != swept]
                label = " ".join([row.scene, row.method, *others]).replace("$", r"\$")
                lines[label].append((number(row.settings[swept]), *statistics))
        for label, points in lines.items():
            x, mean, std = np.array(sorted(points)).T
            axes.errorbar(x, mean, std, marker="o", markersize=4, capsize=2, label=label)
            grows_geometrically = x[0] > 0 and x[-1] >= 30 * x[0] and np.median(x) < x[-1] / 4
            if grows_geometrically:
                axes.set(xscale="log", yscale="log" if measure == "seconds" else "linear")
        axes.set(xlabel=swept, ylabel=_TITLES[measure])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", fontsize="small")
    figure.savefig(path, bbox_inches="tight")
    return path.read_bytes()
