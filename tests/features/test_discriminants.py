import numpy as np
import torch
from scipy.linalg import subspace_angles
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from hsigraph.features.discriminants import discriminant_axes, within_scatter


def correlated_classes(count):
    rng = np.random.default_rng(0)
    labels = np.arange(3 * count) % 3
    mixing = np.eye(6) + 0.3 * rng.normal(size=(6, 6))
    points = rng.normal(size=(3, 6))[labels] + rng.normal(size=(len(labels), 6)) @ mixing
    return torch.tensor(points), torch.tensor(labels), torch.tensor(mixing.T @ mixing)


def test_the_axes_are_those_of_scikit_learn_and_whiten_each_class():
    points, labels, _ = correlated_classes(200)
    axes = discriminant_axes(points, labels, torch.zeros(6, 6), 0)
    assert subspace_angles(axes, LinearDiscriminantAnalysis().fit(points, labels).scalings_).max() < 0.01
    np.testing.assert_allclose(within_scatter(points @ axes, labels) / 597, np.eye(2), atol=0.01)


def test_with_one_point_a_class_the_usual_scatter_decides():
    points, labels, scatter = correlated_classes(1)
    fisher = torch.linalg.solve(scatter, (points[1:] - points[0]).T)
    assert subspace_angles(discriminant_axes(points, labels, scatter, 10), fisher).max() < 0.01
