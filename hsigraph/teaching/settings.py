"""Every constant that shapes what answers do."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TeachingSettings:
    # The classifier. A model keeps the first two from its fit.
    length_scale: float = 1.3  # in standard deviations of the features
    cluster_weight: float = 0.4  # how far apart the clusters are moved, in the same unit
    answer_noise: float = 0.02
    distrust: float = 0.3  # the noise added to an answer that all the others contradict
    balance: float = 0.6  # a class's score is divided by its number of answers to this power
    firmness: float = 2.0  # a named cluster's prior, in units of one answer's score
    examples_per_stroke: int = 6
    most_examples: int = 1500  # the classifier's cost grows with their cube

    # The questions
    n_cells: int = 600
    size_power: float = 0.2  # a cell is worth its size to this power
    rank_power: float = 0.1  # and its n-th most typical pixel n to minus this power
