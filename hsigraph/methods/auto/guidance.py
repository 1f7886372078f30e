"""Using a few named pixels, and choosing the next ones to ask about."""

from typing import Any

import torch
from torch import Tensor

from hsigraph.methods.asking import Interview
from hsigraph.methods.auto.consensus import coverage_gains, spread_answers
from hsigraph.methods.auto.fitting import Fit

_TRIES_PER_NODE = 6


def choose_queries(fit: Fit, interview: Interview, count: int) -> list[int]:
    """Ask the oracle ``count`` times, or without one return the pixels to ask about.

    Each query is the most typical pixel of the node that best covers what earlier ones do not.
    """
    if not count:
        return []
    nodes = fit.nodes
    node_of = nodes.of_pixel.cpu()
    chosen = node_of[list(interview.known)].tolist()
    rows = torch.cat(fit.embeddings(max(fit.n_clusters, (len(chosen) + count) // 2)), 1)
    distances = torch.cdist(rows, rows).square()
    typical = (nodes.features - nodes.means[nodes.of_pixel]).norm(dim=1).argsort(stable=True).cpu()
    tried, proposed = torch.zeros(nodes.count, dtype=torch.bool), list[int]()
    tried[chosen] = True
    while len(proposed) + len(interview.asked) < count and not tried.all():
        node = int(
            coverage_gains(distances, nodes.sizes.sqrt(), chosen).cpu().masked_fill(tried, -1).argmax()
        )
        candidates, before = typical[node_of[typical] == node][:_TRIES_PER_NODE], len(interview.asked)
        interview.ask(candidates, 1)
        proposed += [] if interview.oracle else interview.fresh(candidates, 1)
        chosen += [node] if len(interview.asked) > before or not interview.oracle else []
        tried[node] = True
    return proposed


def guided_votes(fit: Fit, known: dict[int, Any]) -> tuple[Tensor, list[Any]]:
    """The nodes' votes, and the class of each label.

    While fewer classes are named than there are clusters, the largest clusters with no answer stay unnamed.
    """
    classes = list(dict.fromkeys(known.values()))
    clusters, sizes = fit.votes.argmax(1).cpu(), fit.nodes.sizes.cpu()
    answered = fit.nodes.of_pixel.cpu()[list(known)]
    by_size = clusters.bincount(sizes).argsort(descending=True, stable=True).tolist()
    unnamed = [c for c in by_size if c not in clusters[answered]][: max(fit.n_clusters - len(classes), 0)]
    seeds = torch.zeros(len(clusters), len(classes) + len(unnamed))
    seeds.index_put_(
        (answered, torch.tensor([classes.index(c) for c in known.values()])), torch.ones(()), accumulate=True
    )
    for label, cluster in enumerate(unnamed, len(classes)):
        seeds[clusters == cluster, label] = 1
    return spread_answers(fit.weights, seeds.to(fit.weights.device)), classes + [None] * len(unnamed)
