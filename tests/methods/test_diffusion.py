from collections import Counter

import numpy as np
import pytest
import torch
from scipy.spatial.distance import pdist
from sklearn.datasets import make_blobs, make_circles
from support.scenes import striped_scene

from hsigraph import InputError
from hsigraph.cache import caching
from hsigraph.graphs import knn, knn_graph
from hsigraph.graphs.compact import CompactLaplacian
from hsigraph.graphs.density import DensityTree
from hsigraph.graphs.pieces import count_list_pieces, count_pieces
from hsigraph.kernels.cpu.consensus import label_with_consensus
from hsigraph.methods import DL, DLSS, FSFDPC, ActiveDLSS, DiffusionMaps, TruthOracle
from hsigraph.methods.density_peaks import estimate_n_clusters
from hsigraph.metrics import match_clusters, score, score_by_name
from hsigraph.operators import Graph, Laplacian


@pytest.mark.parametrize("centers", [1, 3])
def test_embedding_distances_are_diffusion_distances(centers, device):
    points = make_blobs(60, centers=centers, cluster_std=0.2, random_state=1)[0].astype(np.float32)
    maps = DiffusionMaps(59, n_neighbors=8, diffusion_time=3, device=device).fit(points)
    weights = knn_graph(points, 8, bandwidth=maps.bandwidth_).to_scipy().toarray().astype(float)
    walk = np.linalg.matrix_power(weights / weights.sum(1, keepdims=True), 3)
    expected = pdist(walk / np.sqrt(weights.sum(1) / weights.sum()))  # equation 2
    np.testing.assert_allclose(pdist(maps.embedding_), expected, atol=1e-3)


def test_the_compact_laplacian_is_the_public_one(device):
    distances, indices = knn(torch.tensor(make_blobs(50, random_state=0)[0]).float().to(device), 6)
    compact = CompactLaplacian(indices, distances)
    public = Laplacian(Graph.from_knn(indices, distances).symmetrized(), normalization="symmetric")
    torch.testing.assert_close(compact.to_dense().cpu(), public.to_dense().cpu())
    assert sum(buffer.nbytes for buffer in compact.buffers()) < 10 * public.graph.n_edges + 8 * 51


@pytest.mark.parametrize("n_neighbors", [1, 2, 5, 30])
def test_pieces_are_counted_without_a_graph(n_neighbors):
    indices = knn(make_blobs(100, centers=4, cluster_std=0.2, random_state=0)[0], n_neighbors).indices
    assert count_list_pieces(indices) == count_pieces(Graph.from_knn(indices))


def test_transform_places_new_points_beside_their_neighbours(device):
    line = np.linspace(0, 1, 300)[:, None]
    maps = DiffusionMaps(2, n_neighbors=10, device=device).fit(line)
    np.testing.assert_array_equal(maps.transform(line), maps.embedding_)
    between = maps.transform((line[1:] + line[:-1]) / 2)
    np.testing.assert_allclose(between, (maps.embedding_[1:] + maps.embedding_[:-1]) / 2, atol=0.02)


def test_diffusion_distance_follows_shapes_that_euclidean_distance_cuts():
    points, truth = make_circles(1000, noise=0.05, factor=0.5, random_state=0)
    assert score(FSFDPC(2).fit_predict(points), truth + 1).oa < 0.8
    assert score(DL(2, n_neighbors=15, diffusion_time=5000).fit_predict(points), truth + 1).oa > 0.99


def test_spatial_votes_mend_stray_pixels(stripes):
    cube = stripes.cube.copy()
    cube[4::6, 4] = cube[4::6, 25] + 0.05
    spectral = DL(3).fit_predict(cube)
    spatial = DLSS(3).fit_predict(cube)
    assert (spectral[4::6, 4] == spectral[0, 25]).all()
    assert (spatial[4::6, 4] == spatial[0, 4]).all()


def test_labelling_kernel_matches_algorithm_2():
    rng = np.random.default_rng(0)
    positions = np.argwhere(np.ones((9, 8)))
    order = rng.permutation(72)
    parent = np.empty(72, int)
    parent[order] = order[(rng.random(72) * np.arange(72)).astype(int)]
    spectral = rng.integers(3, size=72)
    expected = np.full(72, -1)

    def consensus(pixel):
        votes = Counter(expected[(np.abs(positions - positions[pixel]).max(1) <= 2) & (expected >= 0)])
        return next((label for label, count in votes.items() if 2 * count > votes.total()), None)

    for pixel in order:
        if consensus(pixel) in (None, spectral[pixel]):
            expected[pixel] = spectral[pixel]
    for pixel in order[expected[order] < 0]:
        expected[pixel] = expected[parent[pixel]] if consensus(pixel) is None else consensus(pixel)
    image = np.full((9, 8), -1)
    label_with_consensus(image, positions, order, parent, spectral, 2)
    np.testing.assert_array_equal(image.ravel(), expected)


@pytest.mark.parametrize("method", [DL, FSFDPC])
@pytest.mark.parametrize("n_classes", [2, 4, 6])
def test_estimates_the_number_of_clusters(method, n_classes, seed):
    assert method(random_state=seed).fit(striped_scene(30, 48, n_classes=n_classes)).n_clusters_ == n_classes


def test_second_order_rule_serves_when_no_drop_is_prominent():
    assert estimate_n_clusters(torch.tensor([1, 0.7, 0.45, 0.25, 0.1, 0.09, 0.085, 0.082, 0.08])) == 4


@pytest.mark.parametrize("strategy", ["modes", "margin", "random"])
def test_active_keeps_every_answer_and_its_budget(strategy, stripes, device, seed):
    asked = []

    def oracle(row, col):
        asked.append((row, col))
        return None if row % 2 else "abc"[stripes.truth[row, col] - 1]

    model = ActiveDLSS(
        3, oracle=oracle, n_queries=7, strategy=strategy, device=device, random_state=seed
    ).fit(stripes)
    assert len(model.queries_) == 7
    assert len(set(asked)) == len(asked) == 7 + model.n_unanswered_
    for row, col in model.queries_:
        assert model.classes_[model.labels_[row, col]] == "abc"[stripes.truth[row, col] - 1]
    assert score(model.labels_, stripes.truth).oa > 0.95


def test_without_an_oracle_it_proposes_and_takes_answers_later(stripes, seed):
    first = ActiveDLSS(3, n_queries=5, random_state=seed).fit(stripes)
    answers = {(row, col): stripes.truth[row, col] for row, col in first.proposed_}
    second = ActiveDLSS(3, n_queries=5, answers=answers, random_state=seed).fit(stripes)
    assert (np.array(second.classes_)[second.labels_] == stripes.truth).mean() > 0.95
    assert not set(answers) & set(map(tuple, second.proposed_))
    with pytest.raises(InputError, match="valid pixel"):
        ActiveDLSS(3, answers={(99, 0): "a"}).fit(stripes)


@pytest.mark.parametrize(("method", "least"), [(DL, 0.82), (DLSS, 0.84)])
def test_salinas_a(method, least, public_scene, seed):
    scene = public_scene("salinas_a")
    plain, scaled = (
        score(method(6, random_state=seed).fit_predict(scene.cube * f), scene.truth) for f in (1, 1e4)
    )
    assert plain.oa >= least
    assert scaled.oa == pytest.approx(plain.oa, abs=1e-3)


def test_salinas_a_by_name_with_14_answers(public_scene, seed, tmp_path):
    scene = public_scene("salinas_a")

    def accuracy(strategy, random_state):
        oracle = TruthOracle(scene.truth)
        model = ActiveDLSS(6, oracle=oracle, n_queries=14, strategy=strategy, random_state=random_state)
        return score_by_name(model.fit_predict(scene), scene.truth, model.classes_)[0]

    with caching(tmp_path):
        assert accuracy("modes", seed) >= 0.97
        assert accuracy("margin", seed) >= 0.97
        # One draw of random questions can be as good, by luck.
        assert np.mean([accuracy("random", 10 * seed + draw) for draw in range(10)]) <= 0.95


def test_the_margin_rule_asks_about_the_modes_and_then_about_wrong_pixels(public_scene, seed):
    scene = public_scene("salinas_a")
    model = ActiveDLSS(
        6, oracle=TruthOracle(scene.truth), n_queries=14, strategy="margin", random_state=seed
    ).fit(scene)
    plain = DLSS(6, random_state=seed).fit_predict(scene)
    classes = match_clusters(plain, scene.truth)
    assert sum(classes[plain[*at]] != scene.truth[*at] for at in model.queries_[6:]) >= 6


def test_an_answer_reaches_denser_pixels_too():
    line = torch.tensor([[0.0], [1], [5], [6]])
    tree = DensityTree.build(line, torch.tensor([4.0, 3, 2, 1]))
    seeds = torch.tensor([0, -1, -1, 1])
    assert tree.propagate(seeds).tolist() == [0, 0, 0, 1]
    assert tree.with_shortcuts(line, torch.tensor([3])).propagate(seeds).tolist() == [0, 0, 1, 1]
