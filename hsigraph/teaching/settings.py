"""Every constant that shapes what answers do. docs/teaching.md says how they were chosen."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TeachingSettings:
    # Where pixels lie for the classifier and the questions. A model keeps these two from its fit.
    length_scale: float = 1.3  # in standard deviations of the features
    cluster_weight: float = 0.4  # how far apart the clusters are moved, in the same unit

    # Examples
    sample_size: int = 1500  # of each class's pixels
    most_examples: int = 600  # more are averaged into this many, since the cost grows with their cube
    usual_count: float = 100.0  # the scatter within the hierarchy's leaves counts as this many examples
    discriminant_weight: float = 1.3  # the spread of the learnt features, in length scales
    widening: float = 1.5  # of the length scale, for the features that they add
    answer_noise: float = 0.02
    distrust: float = 0.3  # the noise added to an example that all the others contradict
    balance: float = 0.6  # a class's score is divided by its number of examples to this power
    firmness: float = 2.0  # a named cluster's prior, in units of one example's score
    name_worth: float = 10.0  # the number of examples in a leaf that halves that prior

    # Their spread along the image's graph
    smoothing: float = 2.0  # its strength, for each example that a class has on average
    most_smoothing: float = 50.0
    anchoring: float = 100.0  # how much more firmly an example's own pixel keeps its score
    bandwidth: float = 2.0  # in median steps between adjacent pixels
    contrast: float = 0.2  # the step in the examples' evidence that weakens an edge as much

    # Corrections
    diffusion_time: float = 10.0  # t in (I + t L)^-2
    window: int = 30  # the farthest that one reaches along the graph, in pixels
    pull: float = 16.0  # the score that a correction adds at its own pixels
    pull_power: float = 0.75  # elsewhere it falls with the diffused heat to this power
    like_share: float = 0.02  # pixels are alike if no more than this share of all pairs are as close
    damping: float = 1.2  # the difference that weakens the pull to 1/e, in units of that closeness
    likeness: float = 1.3  # the score that a correction adds to its twins anywhere

    # The questions
    n_cells: int = 600
