"""The constants of the default method. docs/auto.md shows what each step is worth."""

from dataclasses import dataclass, field, replace
from typing import Self

from hsigraph.features.denoiser import DenoiserSettings
from hsigraph.features.views import ViewSettings


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One setting for all scenes. A pair is a range, over which the ensemble's members are spread."""

    denoiser: DenoiserSettings = field(default_factory=DenoiserSettings)
    views: ViewSettings = field(default_factory=ViewSettings)

    # The sample
    n_cells: int = 200
    sample_size: int = 1500
    rarity: tuple[float, float] = (0.2, 1.0)  # a pixel weighs its cell's size to minus this power
    purity: float = 0.3  # and its roughness to minus this: pixels on edges are mixtures

    # The ensemble
    n_members: int = 24
    n_anchors: int = 100
    n_nearest_anchors: int = 5
    em_steps: int = 16
    location: float = 1.5  # with use_location: the weight of position against spectra

    # The consensus
    consensus_rarity: float = 0.5
    revision_factors: tuple[float, ...] = (
        1,
        2,
        4,
    )  # a split and a merge for each, if they gain by this factor
    ward_power: float = 0.7
    least_part: float = 1.2  # in points of average weight
    final_em_steps: int = 6

    # The hierarchy
    n_leaves: int = 64

    def for_scenes(self, count: int) -> Self:
        """Many scenes hold more materials, of which some are in one scene only."""
        factor = min(max(count / 4, 1), 3)
        return replace(self, sample_size=int(factor * self.sample_size), n_cells=int(factor * self.n_cells))

    def for_regions(self) -> Self:
        """With ``use_location``. Chosen against the truth of Indian Pines, as the literature's settings are."""
        return replace(
            self,
            denoiser=replace(self.denoiser, edge_contrast=2.2, smoothing_steps=(12, 30)),
            views=replace(self.views, n_dimensions=6),
            rarity=(0.0, 1.3),
            n_members=64,
            location=2.2,
            consensus_rarity=0.2,
            em_steps=30,
            final_em_steps=0,
        )
