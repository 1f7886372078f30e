"""The spread of scores along the image's graph."""

import numpy as np
import pytest
import torch

from hsigraph.models import Smoothing
from hsigraph.models.site import Site

SITE = Site(0, range(14), range(17), torch.ones(14, 17, dtype=torch.bool), is_table=False)
NO_PIXELS = torch.zeros(0, dtype=torch.int64)


@pytest.mark.parametrize("strength", [2, 50])
def test_it_solves_the_system_that_the_manual_gives(strength):
    rng = np.random.default_rng(0)
    features, evidence = rng.normal(size=(3, 14 * 17)), rng.random((14 * 17, 2))
    answered, answers = [5, 100], np.eye(2)

    positions = np.argwhere(SITE.valid.numpy())
    is_adjacent = np.abs(positions[:, None] - positions).sum(2) == 1
    values = np.hstack([features.T / 2, evidence / 0.5])
    weights = is_adjacent * np.exp(-np.square(values[:, None] - values).sum(2) / 2)
    fidelity, scores = np.ones(14 * 17), evidence.copy()
    fidelity[answered], scores[answered] = 100, answers
    system = np.diag(fidelity) + strength * (np.diag(weights.sum(1)) - weights)

    smooth = Smoothing(strength=strength, anchoring=100, bandwidth=2, contrast=0.5)
    found = smooth(*map(torch.tensor, (evidence, answered, answers, features)), SITE)
    exact = np.linalg.solve(system, fidelity[:, None] * scores)
    assert np.linalg.norm(found.numpy() - exact) < 0.06 * np.linalg.norm(scores - exact)


def test_a_doubtful_line_goes_and_a_plain_one_stays():
    first = torch.full((14, 17), 0.6)
    first[:, 4], first[:, 12] = 0.45, 0.0
    evidence = torch.stack([first, 1 - first], 2).flatten(0, 1)
    smooth = Smoothing(strength=20, anchoring=100, bandwidth=1, contrast=0.2)
    labels = smooth(evidence, NO_PIXELS, evidence[:0], torch.zeros(1, 14 * 17), SITE).argmax(1).view(14, 17)
    assert labels.any(0).nonzero().flatten().tolist() == [12]
