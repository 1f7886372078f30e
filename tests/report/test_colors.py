import numpy as np
import pytest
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


# Machado, Oliveira and Fernandes (2009), at full severity. They act on linear RGB.
DICHROMACIES = {
    "protanopia": [[0.1523, 1.0526, -0.2049], [0.1145, 0.7863, 0.0992], [-0.0039, -0.0481, 1.0520]],
    "deuteranopia": [[0.3673, 0.8606, -0.2280], [0.2801, 0.6725, 0.0474], [-0.0118, 0.0429, 0.9689]],
    "tritanopia": [[1.2555, -0.0767, -0.1788], [-0.0784, 0.9308, 0.1476], [0.0047, 0.6914, 0.3039]],
    # The colours were not chosen for these two, which are of Viénot, Brettel and Mollon (1999).
    "protanopia, 1999": [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.0040, -0.0040, 1]],
    "deuteranopia, 1999": [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
}


@pytest.mark.parametrize("vision", DICHROMACIES)
def test_the_first_twelve_colours_stay_apart_for_the_colour_blind(vision):
    linear = (palette(12) / 255) ** 2.2 @ np.transpose(DICHROMACIES[vision])
    assert pdist(oklab(255 * linear.clip(0, 1) ** (1 / 2.2))).min() > 0.08
