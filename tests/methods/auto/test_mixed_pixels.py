"""A band of mixed pixels does not take a cluster from a real material."""

import numpy as np
import torch
from scipy.ndimage import gaussian_filter

from hsigraph.features.pixels import as_pixels
from hsigraph.methods import Auto
from hsigraph.methods.auto.consensus import memberships_of, split_and_merge
from hsigraph.methods.auto.sampling import mixedness
from hsigraph.metrics import score


def test_two_like_fields_come_before_a_long_shore(seed):
    rng = np.random.default_rng(0)
    row, col = np.indices((90, 90))
    truth = np.where(np.sin(col / 7) + np.sin(row / 9) > 0.3, 0, np.where(row < 45, 1, 2))
    land = rng.uniform(0.4, 0.6, 12)
    materials = np.stack([land[::-1] / 5, land, land + 0.02 * rng.standard_normal(12)])
    cube = gaussian_filter(np.eye(3)[truth], (1.5, 1.5, 0)) @ materials + 0.01 * rng.standard_normal(
        (90, 90, 12)
    )
    assert score(Auto(3, random_state=seed).fit_predict(cube), truth + 1).oa > 0.88


def test_a_ramp_is_mixed_but_a_sharp_edge_and_a_thin_line_are_not(device):
    profile = np.r_[[0] * 9, 1, 2, 3, [4] * 9, [0] * 9, 4, [0] * 9]
    image = profile[:, None] + 0.02 * np.random.default_rng(0).standard_normal((6, 40, 3))
    pixels = as_pixels(image, device)
    mixed = mixedness(pixels, pixels.spectra, torch.arange(80, 120).to(device)).cpu()
    assert (mixed > 500).nonzero().flatten().tolist() == [9, 10, 11]


def test_a_speck_takes_over_the_cluster_of_a_band_but_not_that_of_a_material():
    groups = torch.tensor([0] * 450 + [1] * 450 + [2] * 97 + [3] * 3)
    centres = torch.tensor([[0.0, 0], [20, 0], [10, 0], [10, 20]])
    points = centres[groups] + torch.randn(1000, 2, generator=torch.Generator().manual_seed(0))
    labels = groups.clamp_max(2)

    def revised(purity_of_the_middle):
        purity = torch.where(groups == 2, purity_of_the_middle, 1.0)
        return split_and_merge(points, torch.ones(1000), purity, labels, memberships_of(groups[None], 4), 3)

    assert torch.equal(revised(0.1) == revised(0.1)[-1], groups == 3)
    assert torch.equal(revised(1.0), labels)
