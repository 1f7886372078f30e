"""What the scenes themselves say, before any answer, about how far apart pixels usually are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from hsigraph.features.discriminants import within_scatter
from hsigraph.features.windows import adjacent_pairs
from hsigraph.models import DescribedScene, Description, Examples, Patch
from hsigraph.runtime import evenly
from hsigraph.teaching.settings import TeachingSettings

_SAMPLE = 4000
_PAIRED = 500
_N_WINDOWS = 6
_WINDOW = 48
_LEAST = 1e-3  # of the features' spread, for a scene with no noise


@dataclass(frozen=True, eq=False)
class Scales:
    scenes: Sequence[DescribedScene]
    settings: TeachingSettings

    @cached_property
    def sample(self) -> Examples:
        return Examples.joined([Examples(self.scenes[0].model.points(d), d.leaves) for d in self._described])

    @cached_property
    def scatter(self) -> Tensor:
        """The covariance of the denoiser's copies within a leaf of the hierarchy."""
        copies = self.sample.points[:, self.scenes[0].model.n_clustered :]
        return within_scatter(copies, self.sample.leaves) / len(copies)

    @cached_property
    def closeness(self) -> float:
        """The distance between features within which pixels count as alike."""
        features = torch.cat([described.features for described in self._described], 1).T
        distances = torch.pdist(features[evenly(len(features), _PAIRED, features.device)])
        return max(float(distances.quantile(self.settings.like_share)) if len(distances) else 0, _LEAST)

    @cached_property
    def usual_step(self) -> float:
        """The median distance between the features of adjacent pixels."""
        steps = [torch.zeros(1)]
        for number in evenly(len(self.scenes), _N_WINDOWS, torch.device("cpu")).tolist():
            steps += map(_steps, _windows(self.scenes[number], max(_N_WINDOWS // len(self.scenes), 1)))
        return max(float(torch.cat(steps).median()), _LEAST)

    @cached_property
    def _described(self) -> list[Description]:
        parts = []
        for overview in (scene.overview for scene in self.scenes):
            if overview.described is not None:
                valid = overview.valid.flatten().nonzero()[:, 0]
                count = max(_SAMPLE // len(self.scenes), 1)
                parts.append(overview.described[valid[evenly(len(valid), count, valid.device)]])
        return parts


def _windows(scene: DescribedScene, count: int) -> list[Patch]:
    """Patches with no step, at valid pixels."""
    if scene.step == 1:
        return [scene.overview]
    valid = scene.step * scene.overview.valid.nonzero()
    corners = valid[evenly(len(valid), count + 2, valid.device)[1:-1]].tolist()
    rows, cols = map(range, scene.tiles.source.shape[:2])
    return [scene.patch(rows[top : top + _WINDOW], cols[left : left + _WINDOW]) for top, left in corners]


def _steps(patch: Patch) -> Tensor:
    """The distances between the features of some adjacent pixels."""
    if patch.described is None:
        return torch.zeros(0)
    pairs = patch.valid.flatten().nonzero()[:, 0][torch.stack(adjacent_pairs(patch.valid))]
    first, second = pairs[:, evenly(pairs.shape[1], _SAMPLE, pairs.device)]
    return (patch.described.features[:, first] - patch.described.features[:, second]).norm(dim=0).cpu()
