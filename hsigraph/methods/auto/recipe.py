"""Every constant that shapes the default method's result. docs/auto.md shows what each step is worth."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One setting for all scenes. A pair is a range, over which the ensemble's members are spread."""

    # Denoising
    n_axes: int = 16
    axes_ridge: float = 0.7  # the noise floor in whitening, as a share of the mean noise variance
    edge_ridge: float = 0.3  # the same, where edges are measured
    edge_contrast: float = 1.5  # in median steps between adjacent pixels
    smoothing_steps: tuple[int, ...] = (1, 10)  # a fine and a coarse copy

    # Views
    view_size: int = 10
    brightness: tuple[float, float] = (0.0, 1.0)  # a pixel's norm is raised to this power
    log_ridge: tuple[float, float] = (-2.0, 1.0)  # from whitened to nearly not
    n_features: int = 20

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
    revision_bars: tuple[float, ...] = (1, 2, 4)  # a split and a merge for each, if they gain by this factor
    ward_power: float = 0.7
    least_part: float = 1.2  # in points of average weight
    final_em_steps: int = 6

    # The hierarchy
    n_leaves: int = 64

    # Answers
    length_scale: float = 1.3  # in standard deviations of the features
    cluster_weight: float = 0.4  # how far apart the clusters are moved, in the same unit
    answer_noise: float = 0.02
    distrust: float = 0.3  # the noise added to an answer that all the others contradict
    balance: float = 0.6  # a class's score is divided by its number of answers to this power
    n_query_cells: int = 600
    query_size_power: float = 0.2
    query_rank_power: float = 0.1

    def for_scenes(self, count: int) -> "Recipe":
        """Many scenes hold more materials, of which some are in one scene only."""
        factor = min(max(count / 4, 1), 3)
        return replace(self, sample_size=int(factor * self.sample_size), n_cells=int(factor * self.n_cells))

    def for_regions(self) -> "Recipe":
        """With ``use_location``. Chosen against the truth of Indian Pines, as the literature's settings are."""
        return replace(
            self,
            edge_contrast=2.2,
            smoothing_steps=(12, 30),
            view_size=6,
            rarity=(0.0, 1.3),
            n_members=64,
            location=2.2,
            consensus_rarity=0.2,
            em_steps=30,
            final_em_steps=0,
        )
