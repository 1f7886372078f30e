import numpy as np
import pytest

from hsigraph import DataWarning, InputError, Scene


def test_dead_bands_go_before_pixels_are_masked():
    cube = np.ma.masked_equal(np.arange(24).reshape(2, 3, 4), 5).astype(float)
    cube[..., 2:] = np.nan
    cube[1, 2, 0] = np.inf
    with pytest.warns(DataWarning, match="2-3"):
        scene = Scene.from_array(cube, wavelengths=[4, 5, 6, 7])
    assert scene.bands.tolist() == [0, 1]
    assert scene.wavelengths.tolist() == [4, 5]
    assert scene.valid.tolist() == [[True, False, True], [True, True, False]]


def test_crop_takes_the_truth_along(stripes):
    part = stripes.crop([1, 4, 8, 12])
    np.testing.assert_array_equal(part.cube, stripes.cube[1:4, 8:12])
    assert part.truth[0].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize("window", [[0, 99, 0, 5], [3, 3, 0, 5], [0, 5], "all", [0, 1.5, 0, 5]])
def test_bad_crop(stripes, window):
    with pytest.raises(InputError, match="24 rows and 30 columns"):
        stripes.crop(window)


def test_bad_truth(stripes):
    with pytest.raises(InputError, match="Transpose"):
        stripes.with_truth(stripes.truth.T)
    with pytest.raises(InputError, match="fractions"):
        stripes.with_truth(stripes.truth / 2)
