import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist
from support.scenes import striped_scene

from hsigraph.features.pixels import as_pixels
from hsigraph.graphs.patches import patch_neighbors


@pytest.mark.parametrize(("bands", "least"), [(6, 1), (16, 0.9)])
def test_matches_whole_patches(bands, least, device):
    cube = striped_scene(14, 15, bands).cube
    cube[3, 4] = np.nan
    valid = np.isfinite(cube[..., 0])
    windows = sliding_window_view(
        np.pad(cube, [(1, 1), (1, 1), (0, 0)], constant_values=np.nan), (3, 3), (0, 1)
    )
    gaussian = np.exp(-np.add.outer([1, 0, 1], [1, 0, 1]) / 2)
    patches = (np.where(np.isnan(windows), cube[..., None, None], windows) * np.sqrt(gaussian))[valid]
    expected = cdist(*[patches.reshape(len(patches), -1)] * 2).argsort(1)[:, 1:11]
    found = patch_neighbors(as_pixels(cube, device), 10).cpu().numpy()
    assert (found[:, :, None] == expected[:, None]).any(1).mean() >= least
