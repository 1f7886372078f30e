"""A stratified random sample of pixels, from maps that are seen a block at a time."""

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError

_FEWEST = 2  # points of a class that give it a variance
_ENOUGH_FOR_A_RARE_CLASS = 50  # Olofsson et al. advise 50 to 100


class Strata:
    """Keeps each label's area, and a random ``n`` of its pixels. A pixel's chance is in proportion to its area.

    Each pixel gets the key ``Exp(1) / area``, and the least keys are kept (Efraimidis and Spirakis, 2006).
    """

    def __init__(self, n_labels: int, n: int, random: np.random.Generator) -> None:
        self.areas = np.zeros(n_labels)
        self._n = n
        self._random = random
        self._keys = [np.empty(0) for _ in range(n_labels)]
        self._pixels = [np.empty((0, 3), np.int64) for _ in range(n_labels)]
        self._limits = np.full(n_labels, np.inf)

    def add(self, labels: NDArray[np.int64], areas: NDArray[np.float64], file: int = 0, top: int = 0) -> None:
        """A block of a file's rows, from ``top``. Pixels with the label -1 or no area are left out."""
        rows, cols = np.nonzero((labels >= 0) & (areas > 0))
        labels = labels[rows, cols]
        areas = areas[rows, cols]
        self.areas += np.bincount(labels, areas, len(self.areas))
        keys = self._random.standard_exponential(len(labels)) / areas
        candidates = np.flatnonzero(keys < self._limits[labels])
        for label in np.unique(labels[candidates]):
            own = candidates[labels[candidates] == label]
            pixels = np.column_stack([np.full(len(own), file), top + rows[own], cols[own]])
            self._keep_the_least(label, keys[own], pixels)

    def draw(self, earlier: dict[tuple[int, ...], int]) -> list[tuple[int, ...]]:
        """The ``(file, row, col)`` that bring a sample to ``n``, shuffled. ``earlier`` has its labels so far."""
        unused = [[at for at in map(tuple, own.tolist()) if at not in earlier] for own in self._pixels]
        had = np.bincount(np.array(list(earlier.values()), int), minlength=len(self.areas))
        wanted = allocate(self._n, self.areas, had, had + np.array(list(map(len, unused)), np.int64))
        chosen = [at for own, count in zip(unused, wanted - had, strict=True) for at in own[:count]]
        return [chosen[index] for index in self._random.permutation(len(chosen))]

    def _keep_the_least(self, label: int, keys: NDArray[np.float64], pixels: NDArray[np.int64]) -> None:
        keys = np.concatenate([self._keys[label], keys])
        kept = keys.argsort()[: self._n]
        self._keys[label] = keys[kept]
        self._pixels[label] = np.concatenate([self._pixels[label], pixels])[kept]
        if len(kept) == self._n:
            self._limits[label] = keys[kept[-1]]


def allocate(
    n: int, areas: NDArray[np.float64], least: NDArray[np.int64], most: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Each class's number of points: in proportion to its area, but at least half of an equal share, or 50."""
    n_classes = np.count_nonzero(most)
    if n < (needed := np.minimum(most, _FEWEST).sum()):
        raise InputError(
            f"n={n} is too few for {n_classes} classes. Each needs two points: give n={needed} or more."
        )
    floor = np.clip(n // (2 * n_classes), _FEWEST, _ENOUGH_FOR_A_RARE_CLASS)
    counts = least.copy()
    for _ in range(min(n, most.sum()) - counts.sum()):
        has_room = counts < most
        if (is_short := has_room & (counts < floor)).any():
            counts[np.where(is_short, counts, n).argmin()] += 1
        else:
            counts[(has_room * areas / (counts + 0.5)).argmax()] += 1
    return counts
