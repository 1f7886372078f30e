"""The default method's hierarchy, as a dendrogram."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hsigraph.report.outcome import Outcome

_GREY = (0.55, 0.55, 0.55)
_MOST_NUMBERED = 64


def tree_figure(outcome: Outcome) -> Figure | None:
    """Each cluster hangs from the one it split from, at the count where it did."""
    if len(tree := getattr(outcome.method, "tree_", ())) < 2:
        return None
    # With answers, the map shows classes, and no line through the tree is that map.
    n_shown = 0 if any(name is not None for name in outcome.known_names) else len(outcome.names)
    parents = np.asarray(tree)[: max(3 * len(outcome.names), 20), 0].astype(int)
    order, colors = [0], [outcome.colors[0][0] / 255 if n_shown else _GREY]
    for cluster, parent in enumerate(parents[1:], 1):
        order.insert(order.index(parent) + 1, cluster)
        colors.append(outcome.colors[0][cluster] / 255 if cluster < n_shown else colors[parent])
    x, bottom = np.argsort(order), len(parents) + 0.5
    branches = [[(x[parent], j + 0.5), (x[j], j + 0.5), (x[j], bottom)] for j, parent in enumerate(parents)]
    figure = Figure(figsize=(10, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.add_collection(LineCollection(branches, colors=colors, linewidths=2))
    if n_shown:
        axes.axhline(n_shown, color="black", linestyle="--", linewidth=1, label="this map")
        axes.legend(loc="upper right")
    axes.set(xlim=(-1, len(order)), ylim=(bottom, 0.5), xlabel="cluster", ylabel="number of clusters")
    numbered = order if len(order) <= _MOST_NUMBERED else []
    axes.set_xticks(range(len(numbered)), [str(cluster + 1) for cluster in numbered], fontsize=7)
    axes.locator_params("y", integer=True)
    return figure
