"""A band of mixed pixels does not take a cluster from a real material."""

import numpy as np
import torch

from hsigraph.features.pixels import as_pixels
from hsigraph.methods.auto.consensus import memberships_of, split_and_merge
from hsigraph.methods.auto.sampling import mixedness


def test_a_ramp_is_mixed_but_a_sharp_edge_and_a_thin_line_are_not(device):
    profile = np.r_[[0] * 9, 1, 2, 3, [4] * 9, [0] * 9, 4, [0] * 9]
    image = profile[:, None] + 0.02 * np.random.default_rng(0).standard_normal((12, 40, 3))
    pixels = as_pixels(image, device)
    mixed = mixedness(pixels, pixels.spectra, torch.arange(80, 120).to(device)).cpu()
    assert (mixed > 500).nonzero().flatten().tolist() == [9, 10, 11]


def test_a_speck_takes_over_the_cluster_of_a_band_but_not_that_of_a_material():
    groups = torch.tensor([0] * 450 + [1] * 450 + [2] * 97 + [3] * 3)
    centres = torch.tensor([[0.0, 0], [10, 0], [5, 0], [5, 20]])
    points = centres[groups] + torch.randn(1000, 2, generator=torch.Generator().manual_seed(0))
    labels = groups.clamp_max(2)

    def revised(purity_of_the_middle):
        purity = torch.where(groups == 2, purity_of_the_middle, 1.0)
        return split_and_merge(
            points, torch.ones(1000), purity, labels, memberships_of(groups[None], 4)[3:], 3
        )

    assert torch.equal(revised(0.1) == revised(0.1)[-1], groups == 3)
    assert torch.equal(revised(1.0), labels)
