"""Gains between the tiles of a mosaic, whose seams run along rows and columns.

At a seam the spectra jump by one smooth ratio, while the ground's pattern carries on. At a real edge it does not.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from hsigraph.features.faults.robust import (
    MEDIAN_SIZE,
    Array,
    band_groups,
    band_levels,
    complete_spectra,
    grouped_logs,
    median,
    spread_out,
    step_whitener,
)

_LINES = 160
_PAIRS = 2000
_SHORTEST = 20  # pixels along a seam
_NARROWEST = 8  # pixels across a tile
_MOST_SEAMS = 12  # in each direction
_STANDS_OUT = 3.0  # times the jump across an ordinary boundary
_MOST_BEND = 0.7  # of a jump, from one group of bands to the next
_LEAST_GAIN = 0.01
_CARRIES_ON = 0.6  # the correlation between the two sides
_MOST_SCATTER = 1.5  # of the steps across a seam, against those beside it
_SMOOTHNESS = 0.2  # of the spectrum's length
_GAIN_SIZES = (0.001, 0.01, 0.03, 0.1, 0.3)
_WAVES = 4  # the shapes of gain that are looked for
_FLAT_HANDICAP = 1.5  # one normal score is large by chance more often than the root mean square of four


class Mosaic(NamedTuple):
    """The first row and column of each tile but the first, and ``(down, across, bands)`` gains that level them."""

    rows: Array
    cols: Array
    gains: Array

    def gain(self, rows: Array, cols: Array) -> Array:
        down = np.searchsorted(self.rows, rows, "right")
        across = np.searchsorted(self.cols, cols, "right")
        return self.gains[down[:, None], across]


class _Lines:
    """Whole rows of a scene, or whole columns transposed, as ``grouped_logs``. A boundary lies between two pixels."""

    def __init__(self, logs: Array, places: Array, prior: Array) -> None:
        self.logs = logs
        self.places = places
        self.prior = prior
        self.steps = np.diff(logs, axis=1)
        self.whiten = step_whitener(complete_spectra(self.steps, _PAIRS))
        self.blur = _blur(self.steps.mean(2))

    def seams(self) -> Array:
        """Where a new tile starts, along the whole of the lines or half of them."""
        half = (len(self.steps) + 1) // 2
        evidence, is_known = self._evidence()
        sizes = np.zeros(self.steps.shape[1])
        for lines in (slice(None), slice(half), slice(-half, None)):
            size = _jump_sizes(evidence[lines].sum(0), is_known[lines].sum(0))
            for at in np.flatnonzero(size > _STANDS_OUT).tolist():
                around = np.delete(size[max(at - 2, 0) : at + 3], min(at, 2))
                is_inside = _NARROWEST <= at + 1 <= len(size) + 1 - _NARROWEST
                # A real edge is blurred over several pixels, and a stripe steps back.
                if is_inside and size[at] > 2 * around.max() and self._is_gain(lines, at):
                    sizes[at] = max(sizes[at], size[at])
        strongest = np.argsort(-sizes)[: min(np.count_nonzero(sizes), _MOST_SEAMS)]
        return np.sort(strongest) + 1

    def log_ratios(self, seams: Array, crossing: Array) -> list[tuple[int, int, Array, float]]:
        """For each stretch between two ``crossing`` seams, and each seam: the smooth jump, and its weight."""
        found = []
        for stretch, (start, stop) in enumerate(pairwise([0, *crossing, np.inf])):
            lines = (self.places >= start) & (self.places < stop)
            for number, at in enumerate(seams - 1):
                if (count := np.isfinite(self.steps[lines, at, 0]).sum()) >= _NARROWEST:
                    found.append((stretch, number, self._jump(lines, at)[1], count**0.5))
        return found

    def _evidence(self) -> tuple[Array, Array]:
        """Each whitened step along a flat gain and a few smooth ones, limited in size, and whether it is known."""
        waves = np.cos(np.pi * np.linspace(0, 1, len(self.whiten))[:, None] * np.arange(_WAVES))
        directions = np.linalg.qr(self.whiten.T @ waves).Q.astype(np.float32)
        steps = self.steps @ (self.whiten @ directions)
        is_known = np.isfinite(steps[..., 0])
        limited = steps / np.sqrt(1 + (steps**2).mean(2, keepdims=True))
        return np.where(is_known[..., None], limited, 0), is_known

    def _jump(self, lines: Array | slice, at: int) -> tuple[Array, Array]:
        """The robust mean step across a boundary, and the likeliest smooth log gain behind it."""
        slopes = np.nan_to_num(self.steps[lines, at - 1] + self.steps[lines, at + 1]) / 2
        steps = self.steps[lines, at] - self.blur * slopes
        steps = steps[np.isfinite(steps[:, 0])]
        jump = median(steps)
        for _ in range(3):
            weights = 1 / (1 + (((steps - jump) @ self.whiten) ** 2).mean(1))
            jump = weights @ steps / weights.sum()
        whiten = self.whiten.astype(np.float64)
        noise = 2 * np.linalg.inv(whiten @ whiten.T) / weights.sum()
        noise += (0.03 * np.abs(jump).max()) ** 2 * np.eye(len(jump))  # no gain is quite smooth
        return jump, _smooth_gain(jump, noise, self.prior)

    def _is_gain(self, lines: slice, at: int) -> bool:
        """Whether the jump is smooth along the spectrum, and the ground carries on across it."""
        jump, smooth = self._jump(lines, at)
        rest = jump - smooth
        bends = np.abs(np.diff(jump, 2))
        is_smooth = bends.max() < _MOST_BEND * np.abs(jump).max()
        is_smooth &= np.linalg.norm(rest) < 0.6 * np.linalg.norm(jump)
        if not is_smooth or np.abs(smooth).max() < _LEAST_GAIN:
            return False
        return self._carries_on(lines, at)

    def _carries_on(self, lines: slice, at: int) -> bool:
        """Whether the two sides are as alike as adjacent pixels, but for the jump, and vary in shape together."""
        steps = self.steps[lines, at - 1 : at + 2] @ self.whiten
        before, scatter, after = median(np.linalg.norm(steps - median(steps), axis=2))
        if not scatter < _MOST_SCATTER * (before + after) / 2:
            return False
        sides = self.logs[lines, at : at + 2]
        sides = sides[np.isfinite(sides).all((1, 2))]
        sides = sides - sides.mean(2, keepdims=True)
        sides = sides - sides.mean(0)
        shared = 2 * (sides[:, 0] * sides[:, 1]).sum()
        return bool(shared > _CARRIES_ON * (sides**2).sum())


def _blur(steps: Array) -> float:
    """How much of the slope on either side of a boundary the scene's own step across it shares."""
    slopes = (steps[:, 2:] + steps[:, :-2]) / 2
    return float(np.clip(np.nansum(slopes * steps[:, 1:-1]) / (np.nansum(slopes**2) + 1e-12), 0, 1))


def _smooth_gain(jump: Array, noise: Array, smooth: Array) -> Array:
    """The posterior mean, under the sizes of a flat and of a smooth part that make the jump likeliest."""
    priors = np.array([flat**2 + curved**2 * smooth for flat, curved in product(_GAIN_SIZES, repeat=2)])
    pulls = np.linalg.solve(priors + noise, jump)
    best = np.argmin(pulls @ jump + np.linalg.slogdet(priors + noise)[1])
    return priors[best] @ pulls[best]


def _jump_sizes(sums: Array, counts: Array) -> Array:
    """At each boundary, against an ordinary one. A flat gain is the commonest, so it is also tested alone."""
    scores = np.where(counts[:, None] >= _SHORTEST, sums / np.sqrt(counts[:, None]), np.nan)
    scores /= np.fmax(median(np.abs(scores)) / MEDIAN_SIZE, 0.3)
    return np.nan_to_num(np.maximum(np.abs(scores[:, 0]) / _FLAT_HANDICAP, np.sqrt((scores**2).mean(1))))


def find_mosaic(rows: Array, row_places: Array, cols: Array | None, col_places: Array) -> Mosaic | None:
    """From some whole ``rows`` of a scene and some whole ``cols``, with their places in it."""
    n_bands = rows.shape[2]
    if n_bands < _WAVES or min(rows.shape[:2]) < _SHORTEST:
        return None
    positions = np.linspace(0, 1, n_bands)
    centres = positions @ band_groups(n_bands)
    prior = _smooth_covariance(centres, centres)
    levels = band_levels(rows)
    logs = grouped_logs(rows, levels)
    across = _Lines(spread_out(logs, _LINES), spread_out(row_places, _LINES), prior)
    down = None
    if cols is not None:
        logs = logs if cols is rows else grouped_logs(cols, levels)
        down = _Lines(spread_out(logs.swapaxes(0, 1), _LINES), spread_out(col_places, _LINES), prior)
    col_seams = across.seams()
    row_seams = col_seams[:0] if down is None else down.seams()
    if not len(col_seams) and not len(row_seams):
        return None

    tiles = np.arange((len(row_seams) + 1) * (len(col_seams) + 1)).reshape(len(row_seams) + 1, -1)
    joins = [
        (tiles[stretch, seam : seam + 2], ratio, weight)
        for stretch, seam, ratio, weight in across.log_ratios(col_seams, row_seams)
    ]
    if down is not None:
        joins += [
            (tiles[seam : seam + 2, stretch], ratio, weight)
            for stretch, seam, ratio, weight in down.log_ratios(row_seams, col_seams)
        ]
    log_gains = _tile_levels(joins, tiles.size)
    if log_gains is None:
        return None
    to_bands = np.linalg.solve(prior + 1e-8 * np.eye(len(prior)), _smooth_covariance(centres, positions))
    gains = np.exp(-log_gains @ to_bands).astype(np.float32)
    return Mosaic(row_seams, col_seams, gains.reshape(*tiles.shape, n_bands))


def _smooth_covariance(first: Array, second: Array) -> Array:
    return np.exp(-(((first[:, None] - second) / _SMOOTHNESS) ** 2) / 2)


def _tile_levels(joins: list[tuple[Array, Array, float]], n_tiles: int) -> Array | None:
    """The log gains, with a mean of zero, that explain the jumps. None if no gains do, as around a real corner."""
    if not joins:
        return None
    pairs, ratios, weights = map(np.array, zip(*joins, strict=True))
    design = weights[:, None] * (np.eye(n_tiles)[pairs[:, 1]] - np.eye(n_tiles)[pairs[:, 0]])
    targets = weights[:, None] * ratios
    levels = np.linalg.lstsq(design, targets)[0]
    is_explained = np.linalg.norm(design @ levels - targets) < 0.4 * np.linalg.norm(targets)
    return levels if is_explained else None
