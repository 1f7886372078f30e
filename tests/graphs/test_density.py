import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from hsigraph.graphs.density import DensityTree


@given(n=st.integers(2, 400), levels=st.integers(1, 500))
def test_tree_matches_the_quadratic_definition(n, levels):
    rng = np.random.default_rng(n)
    points = rng.random((n, 2))
    density = rng.integers(levels, size=n) + 1.0
    tree = DensityTree.build(torch.tensor(points), torch.tensor(density))

    index = np.arange(n)
    denser = (density > density[:, None]) | ((density == density[:, None]) & (index < index[:, None]))
    distances = np.where(denser, cdist(points, points), np.inf)
    top = density.argmax()
    expected = distances.min(1)
    parent = distances.argmin(1)
    expected[top] = cdist(points, points)[top].max()
    parent[top] = top
    np.testing.assert_array_equal(tree.parent, parent)
    np.testing.assert_allclose(tree.separation, expected / expected.max())


def test_labels_travel_down_a_long_chain():
    tree = DensityTree.build(torch.arange(100.0)[:, None], -torch.arange(100.0))
    seeds = torch.full((100,), -1)
    seeds[0] = 0
    seeds[90] = 1
    assert tree.propagate(seeds).tolist() == [0] * 90 + [1] * 10
