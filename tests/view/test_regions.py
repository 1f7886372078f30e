import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from hsigraph import InputError
from hsigraph.view.regions import as_runs, marked_pixels

SHAPE = (30, 40)
PIXELS = np.argwhere(np.ones(SHAPE))


@pytest.mark.parametrize("number", range(5))
def test_a_polygon_has_the_pixels_whose_centres_it_covers(number):
    corners = np.random.default_rng(number).uniform(-10, 50, (6, 2))
    expected = PIXELS[Path(corners).contains_points(PIXELS + 0.5)]
    np.testing.assert_array_equal(marked_pixels(SHAPE, polygon=corners.tolist()), expected)


@pytest.mark.parametrize("radius", [0, 1, 6])
def test_a_stroke_is_unbroken_and_as_wide_as_its_brush(radius):
    start, end = np.array([[3.5, -5.5], [27.5, 33.5]])
    found = marked_pixels(SHAPE, stroke={"points": [start, start, end], "radius": radius})
    along = ((PIXELS + 0.5 - start) @ (end - start) / np.sum((end - start) ** 2)).clip(0, 1)
    distances = np.linalg.norm(PIXELS + 0.5 - start - along[:, None] * (end - start), axis=1).reshape(SHAPE)
    assert distances[*found.T].max() < radius + 1
    assert set(map(tuple, np.argwhere(distances < radius - 0.5))) <= set(map(tuple, found))
    assert set(found[:, 1]) >= set(range(34))


@given(st.dictionaries(st.integers(0, 99), st.integers(0, 2), min_size=1))
def test_runs_give_back_their_pixels_and_owners(owner_of):
    numbers, owners = np.array(sorted(owner_of.items())).T
    runs, owners_of_runs = as_runs(numbers, owners)
    np.testing.assert_array_equal(marked_pixels(SHAPE, runs=runs), PIXELS[numbers])
    np.testing.assert_array_equal(owners_of_runs.repeat(runs[1::2]), owners)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({}, "in one way"),
        ({"circle": 3}, "polygon"),
        ({"polygon": [[0, 0], [5, 5]]}, "3 or more"),
        ({"polygon": [[0, 0], [5, 5], [None, 1]]}, "near the image"),
        ({"polygon": [[-9, 0], [-5, 5], [-2, 1]]}, "within the image"),
        ({"polygon": [[0, 0], [9000, 0], [9000, 9000]]}, "smaller area"),
        ({"stroke": {"points": [[1, 1]], "radius": 1000}}, "radius from 0"),
        ({"runs": [0, 10**9]}, "within the"),
        ({"runs": [3, -1]}, "pairs of counts"),
    ],
)
def test_a_bad_region_is_refused(region, message):
    with pytest.raises(InputError, match=message):
        marked_pixels((9000, 9000), **region)
