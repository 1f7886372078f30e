import numpy as np
import pytest
import scipy.sparse
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh, subspace_angles

from hsigraph import InputError
from hsigraph.methods import PowerRcut, PowerSpectral
from hsigraph.metrics import score
from hsigraph.operators import Graph
from hsigraph.solvers import power_embedding
from hsigraph.solvers.merging import merge_regions


def angle_to_the_limit(weights, m, power, mass):
    rows, group = power_embedding(
        Graph.from_scipy(scipy.sparse.csr_array(weights)), m, mass=torch.tensor(mass)
    )
    values, vectors = eigh(np.diag((weights**power).sum(1)) - weights**power, np.diag(mass))
    assert rows.shape[1] >= m
    return subspace_angles(rows[group].numpy(), vectors[:, :m]).max(), values


@given(seed=st.integers(0, 9999), m=st.integers(1, 9), weighted=st.booleans())
def test_embedding_spans_the_limit_of_the_eigenvectors(seed, m, weighted):
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.choice([0, 0.25, 0.5, 1], (12, 12), p=[0.6, 0.2, 0.1, 0.1]), 1)
    weights = np.maximum(weights, 0.25 * np.eye(12, k=1))
    mass = rng.uniform(1, 2, 12) if weighted else np.arange(12.0) / 20 + 1
    assert angle_to_the_limit(weights + weights.T, m, 19, mass)[0] < 5e-3


def test_a_weaker_level_breaks_a_tie():
    weights = np.roll(np.eye(6), 1, 1)  # a ring, whose second eigenvalue is double
    weights[0, 3] = 0.5
    rows, _ = power_embedding(Graph.from_scipy(scipy.sparse.csr_array(weights + weights.T)), 2)
    assert rows.shape[1] == 2
    assert angle_to_the_limit(weights + weights.T, 2, 20, np.ones(6))[0] < 1e-4


@pytest.mark.parametrize("method", [PowerRcut, PowerSpectral])
@pytest.mark.parametrize("n", [30, 2400])
def test_ties_are_cut_by_size_on_a_given_graph(method, n, seed):
    path = scipy.sparse.eye_array(n, k=1)
    labels = method(2, graph=path, min_size=1, random_state=seed).fit_predict(np.arange(n)[:, None])
    assert score(labels, 1 + (np.arange(n) >= n // 2)).oa > 0.95


def test_small_clusters_are_merged_away(stripes, seed):
    cube = stripes.cube.copy()
    cube[5, 5] = cube[9, 25] = 9
    assert (
        np.bincount(
            PowerRcut(3, min_size=1, n_levels=None, random_state=seed).fit_predict(cube).ravel()
        ).min()
        == 1
    )
    assert score(PowerRcut(3, random_state=seed).fit_predict(cube), stripes.truth).oa == 1


@pytest.mark.parametrize("bad", [torch.nan, torch.inf, -1.0, 0.0])
def test_a_mass_that_cannot_be_used(bad):
    path = Graph([0, 1], [1, 2], [1.0, 0.5]).symmetrized()
    with pytest.raises(InputError, match="mass"):
        power_embedding(path, 2, mass=torch.tensor([1, 1, bad]))


@pytest.mark.parametrize(
    ("sizes", "lengths", "expected"),
    [([1, 1, 1], [1, 1], [1, 1, 0]), ([90, 90, 1], [1, 1], [0, 1, 1]), ([1, 1, 1], [1, 9], [0, 1, 1])],
)
def test_merging_prefers_like_means_small_regions_and_long_boundaries(sizes, lengths, expected):
    boundaries = Graph([0, 1], [1, 2], torch.tensor(lengths).float()).symmetrized()
    means = torch.tensor([[0.0], [1], [3]])
    assert merge_regions(boundaries, means, torch.tensor(sizes), 2).tolist() == expected


def test_regions_that_do_not_touch_stay_apart():
    boundaries = Graph([0], [1], n_nodes=3).symmetrized()
    assert merge_regions(boundaries, torch.zeros(3, 1), torch.ones(3), 1).tolist() == [1, 1, 0]


def test_no_segment_swallows_a_large_scene(public_scene, seed):
    scene = public_scene("pavia_university")
    labels = PowerRcut(30, random_state=seed).fit_predict(scene)
    assert np.bincount(labels.ravel()).max() <= labels.size / 3
    assert score(labels, scene.truth).ami >= 0.55


def test_a_graph_of_the_wrong_size(stripes):
    with pytest.raises(InputError, match="720 valid pixels"):
        PowerRcut(graph=scipy.sparse.eye_array(5, k=1)).fit(stripes)


@pytest.mark.parametrize(("name", "least"), [("indian_pines", 0.66), ("salinas_a", 0.62)])
def test_the_eigenproblem_improves_on_the_regions_alone(name, least, public_scene, seed):
    scene = public_scene(name)
    whole, alone = (PowerRcut(30, n_regions=n, random_state=seed).fit_predict(scene) for n in (None, 30))
    assert len(np.unique(whole)) == len(np.unique(alone)) == 30
    assert score(whole, scene.truth).ami >= max(least, score(alone, scene.truth).ami + 0.015)
