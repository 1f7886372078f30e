import numpy as np
from scipy.spatial.distance import pdist

from hsigraph.metrics import match_clusters
from hsigraph.report.colors import matching_colors, oklab, paint, palette


def test_forty_colours_are_distinct():
    assert pdist(oklab(palette(40))).min() > 0.07  # about 0.02 is just noticeable


def test_a_class_takes_its_clusters_colour_and_no_data_is_clear():
    labels = np.array([[1, 1, 0, 0, 0, -1]])
    truth = np.array([[4, 4, 9, 9, 7, 0]])
    clusters, classes = matching_colors(match_clusters(labels, truth), truth, 2)
    ours = paint(labels, dict(enumerate(clusters)))
    theirs = paint(truth, classes)
    assert (ours == theirs).all(2).tolist() == [[True, True, True, True, False, True]]
    assert ours[0, :, 3].tolist() == [255] * 5 + [0]
