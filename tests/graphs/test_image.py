import numpy as np
import pytest
import torch
from sklearn.feature_extraction.image import grid_to_graph

from hsigraph import InputError, Scene
from hsigraph.graphs import image_graph, knn, knn_graph

RNG = np.random.default_rng(0)
IMAGE = RNG.random((5, 7, 3))


def test_weights_follow_the_formula_on_scikit_learn_s_grid(device):
    spectra = IMAGE.reshape(-1, 3)
    adjacent = grid_to_graph(5, 7).toarray() - np.eye(35) > 0
    squares = np.square(spectra[:, None] - spectra).sum(2)
    expected = adjacent * np.exp(-squares / (2 * np.quantile(squares[adjacent], 0.5, method="lower")))
    for unit in (1, 1e-25, 1e25):
        graph = image_graph(torch.tensor(unit * IMAGE).float().to(device))
        np.testing.assert_allclose(graph.to_scipy().toarray(), expected, rtol=1e-4)


def test_pixels_without_data_are_nodes_without_edges():
    image = IMAGE.copy()
    image[1, 1, 2] = np.nan
    valid = np.ones((5, 7), bool)
    valid[4, 6] = False
    for given in (image, Scene.from_array(image)):
        assert (image_graph(given, valid=valid).degree() == 0).nonzero().flatten().tolist() == [8, 34]
    assert image_graph(np.ones((3, 3))).weight.tolist() == [1] * 24
    assert image_graph(np.ones((1, 1))).n_edges == 0
    with pytest.raises(InputError, match="boolean"):
        image_graph(image, valid=valid[1:])


def test_gradients_reach_the_image_and_the_bandwidth():
    def weights(image, bandwidth):
        return tuple(image_graph(image, bandwidth=b, differentiable=True).weight for b in (None, bandwidth))

    inputs = [torch.tensor(IMAGE, requires_grad=True), torch.tensor(0.5).double().requires_grad_()]
    assert torch.autograd.gradcheck(weights, inputs, fast_mode=True)
    assert not image_graph(inputs[0]).weight.requires_grad


def test_neighbours_stay_within_their_example(device):
    points = torch.tensor(RNG.random((60, 3)))
    queries = torch.tensor(RNG.random((9, 3)))
    batch = torch.arange(60) % 3 * 5
    query_batch = torch.arange(9) % 2 * 10
    apart = torch.cdist(points, points) + 9 * (batch[:, None] != batch) + 9 * torch.eye(60)
    found = knn(points.to(device), 4, batch=batch)
    assert torch.equal(found.indices.cpu(), apart.topk(4, largest=False).indices)
    apart = torch.cdist(queries, points) + 9 * (query_batch[:, None] != batch)
    found = knn(points.to(device), 4, queries=queries, batch=batch, query_batch=query_batch)
    torch.testing.assert_close(tuple(part.cpu() for part in found), tuple(apart.topk(4, largest=False)))
    graph = knn_graph(points, 4, batch=batch)
    assert torch.equal(batch[graph.source], batch[graph.target])
    with pytest.raises(InputError, match="example 0 has only 20"):
        knn(points, 20, batch=batch)
    with pytest.raises(InputError, match="both batch and query_batch"):
        knn(points, 2, queries=queries, batch=batch)
