"""The constants of the default method. docs/auto.md says how they were chosen."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from hsigraph.features.denoiser import DenoiserSettings
from hsigraph.features.views import ViewSettings


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One setting for all scenes. A pair is a range, over which the ensemble's members are spread."""

    denoiser: DenoiserSettings = field(default_factory=DenoiserSettings)
    views: ViewSettings = field(default_factory=ViewSettings)

    # The samples
    n_census_sets: int = 8
    census_size: int = 12_000
    n_cells: int = 200
    sample_size: int = 1500  # of each member
    pool_size: int = 4000  # on which the members vote
    rarity: tuple[float, float] = (0.2, 1.0)  # a pixel weighs its cell's size to minus this power
    roughness_power: float = 0.6  # and 1 + its roughness to minus this: edges and specks count for less

    # The ensemble
    n_members: int = 64
    n_anchors: int = 100
    n_nearest_anchors: int = 5
    em_steps: int = 8
    location: float = 1.5  # with use_location: the weight of position against spectra

    # The consensus
    consensus_rarity: float = 0.5

    # The hierarchy
    n_leaves: int = 64

    def for_count(self, n_clusters: int) -> Self:
        """Many clusters need larger samples. Time and memory grow with both, so there are fewer members."""
        sample_size = max(self.sample_size, 8 * n_clusters)
        return replace(
            self,
            sample_size=sample_size,
            pool_size=max(self.pool_size, sample_size),
            n_members=min(self.n_members, max(1600 // n_clusters, 8)),
        )

    def for_scenes(self, count: int) -> Self:
        """Many scenes hold more materials, of which some are in one scene only."""
        factor = min(max(count / 4, 1), 3)
        sizes = ("census_size", "n_cells", "sample_size", "pool_size")
        larger: dict[str, Any] = {name: int(factor * getattr(self, name)) for name in sizes}
        return replace(self, **larger)

    def for_regions(self) -> Self:
        """With ``use_location``. Chosen against the truth of Indian Pines, as the literature's settings are."""
        return replace(
            self,
            denoiser=replace(self.denoiser, edge_contrast=2.2, smoothing_steps=(12, 30)),
            views=replace(self.views, n_dimensions=6),
            rarity=(0.0, 1.3),
            location=2.2,
            consensus_rarity=0.2,
            em_steps=30,
        )
