import cvxpy as cp
import numpy as np
import pytest
import torch
from sklearn.cluster import DBSCAN
from sklearn.datasets import make_moons
from support.scenes import striped_scene

from hsigraph import DataWarning, InputError
from hsigraph.graphs import ExactKernel
from hsigraph.graphs.sparse_manifold import affine_codes
from hsigraph.methods import EPF, H2NMF, NMF, External, GraphMBO, KMeans, SpectralClustering, TruthOracle
from hsigraph.metrics import score


def test_sparse_codes_match_a_convex_solver():
    rng = np.random.default_rng(0)
    directions = rng.standard_normal((8, 5)) / 2
    prices = rng.uniform(0.1, 0.5, 8)
    c = cp.Variable(8)
    cp.Problem(
        cp.Minimize(prices @ cp.abs(c) + cp.sum_squares(directions.T @ c) / 2), [cp.sum(c) == 1]
    ).solve(cp.CLARABEL)
    np.testing.assert_allclose(
        affine_codes(torch.tensor(directions)[None], torch.tensor(prices)[None])[0], c.value, atol=1e-3
    )


def test_the_filter_improves_on_the_svm(device, seed):
    scene = striped_scene(noise=0.35)
    plain, filtered = (
        EPF(oracle=TruthOracle(scene.truth), share=0.05, radius=r, device=device, random_state=seed).fit(
            scene
        )
        for r in (0, 3)
    )
    assert len(filtered.queries_) == 36
    assert score(filtered.labels_, scene.truth).oa > score(plain.labels_, scene.truth).oa + 0.05
    with pytest.raises(InputError, match="supervised"):
        EPF().fit(scene)


@pytest.mark.parametrize(
    ("solver", "remedy"), [("eigen", "method=nec "), ("multiplicative", "method=nec_i ")]
)
def test_an_exact_method_states_its_cost_before_it_starts(solver, remedy, monkeypatch):
    monkeypatch.setattr(ExactKernel, "build", lambda *arguments: 1 / 0)
    table = np.random.default_rng(0).random((200_000, 4))
    with (
        pytest.warns(DataWarning, match=f"20.0 billion pairs.* minutes .*{remedy}"),
        pytest.raises(ZeroDivisionError),
    ):
        SpectralClustering(3, affinity="exact", solver=solver).fit(table)


def test_noise_is_a_cluster_and_only_no_data_is_minus_one():
    table = [[0], [0.1], [9], [np.nan]]
    assert External(estimator=DBSCAN(min_samples=2)).fit_predict(table).tolist() == [0, 0, 1, -1]


def test_threshold_dynamics_follow_the_graph_where_the_centroids_cut_it(seed):
    points, truth = make_moons(600, noise=0.06, random_state=0)
    still, diffused = (
        score(
            GraphMBO(2, n_steps=steps, fidelity=0.1, init="kmeans", random_state=seed).fit_predict(points),
            truth + 1,
        )
        for steps in (0, 3000)
    )
    assert diffused.oa > still.oa + 0.15


@pytest.mark.parametrize("method", [NMF, H2NMF])
def test_factorisations_see_materials_where_kmeans_sees_brightness(method, stripes, seed):
    cube = stripes.cube * np.random.default_rng(0).uniform(0.3, 3, (24, 30, 1))
    assert score(KMeans(3, random_state=seed).fit_predict(cube), stripes.truth).oa < 0.8
    assert score(method(3, random_state=seed).fit_predict(cube), stripes.truth).oa > 0.95
