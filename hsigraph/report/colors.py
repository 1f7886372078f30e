"""Colours that stay distinct however many clusters there are."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_LINEAR_TO_LMS = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
_LMS_TO_OKLAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]


_DARKEST = 0.42  # in lightness; darker colours are hard to tell apart on a map
_MOST_CHROMA = 0.2  # more vivid colours glare
# These stay apart in protanopia, deuteranopia and tritanopia. The first seven are close to Okabe and Ito's.
_FIRST = "116e99 d4aa33 00a277 bb4411 33b2ff ffdd00 f66ebb 4c2aa2 6effbb 663c44 c4d4ff 9066e6"
_FIRST_UNTIL_0_2 = "1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 7f7f7f bcbd22 17becf"  # Tableau 10


def _rgb(codes: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex(codes), np.uint8).reshape(-1, 3)


class Scale(NamedTuple):
    """Colours for evenly spaced values from 0 to ``top``."""

    top: float
    colors: NDArray[np.uint8]


# The values for each pixel that a method may give beside its label, after viridis and magma.
SCALES = {
    "confidence": Scale(1, _rgb("440154 3b528b 21918c 5ec962 fde725")),
    "novelty": Scale(2, _rgb("000004 51127c b73779 fc8961 fcfdbf")),
}
FRACTION_SCALE = SCALES["confidence"]


def residual_scale(residual: NDArray[Any]) -> Scale:
    """Up to a round value that about 1% of the pixels exceed."""
    known = residual[np.isfinite(residual)]
    top = np.percentile(known, 99) if len(known) else 0
    return SCALES["novelty"]._replace(top=float(f"{top:.2g}") or 1)


def shade(values: NDArray[Any], scale: Scale) -> NDArray[np.uint8]:
    """An RGBA image, transparent where a value is NaN."""
    stops = np.linspace(0, scale.top, len(scale.colors))
    known = np.nan_to_num(values)
    channels = [np.interp(known, stops, channel) for channel in scale.colors.T]
    return np.stack([*channels, 255 * ~np.isnan(values)], -1).astype(np.uint8)


def oklab(rgb: NDArray[Any]) -> NDArray[np.float64]:
    """Coordinates in which distance follows perceived difference (Ottosson, 2020)."""
    linear = (rgb / 255) ** 2.2
    cone_responses = linear @ np.transpose(_LINEAR_TO_LMS)
    return np.cbrt(cone_responses) @ np.transpose(_LMS_TO_OKLAB)


def palette(count: int, *, is_old: bool = False) -> NDArray[np.uint8]:
    """Twelve chosen colours, then each time the one farthest from all before it and from black and white.

    The old palette is for what versions 0.1 and 0.2 stored without its colours.
    """
    chosen = list(_rgb(_FIRST_UNTIL_0_2 if is_old else _FIRST))
    grid = np.stack(np.meshgrid(*[np.linspace(15, 240, 16)] * 3), -1).reshape(-1, 3)
    grid = grid[oklab(grid)[:, 0] > _DARKEST]
    if not is_old:
        grid = grid[np.hypot(*oklab(grid)[:, 1:].T) < _MOST_CHROMA]
    coordinates = oklab(grid)
    taken = oklab(np.array([*chosen, (0, 0, 0), (255, 255, 255)]))
    gap = np.linalg.norm(coordinates[:, None] - taken, axis=2).min(1)
    while len(chosen) < min(count, len(grid)):
        farthest = gap.argmax()
        chosen.append(grid[farthest])
        gap = np.minimum(gap, np.linalg.norm(coordinates - coordinates[farthest], axis=1))
    return np.resize(np.array(chosen, dtype=np.uint8), (count, 3))


class Colors(NamedTuple):
    """Of the clusters, and of the truth's classes by their ids."""

    clusters: NDArray[np.uint8]
    classes: dict[int, NDArray[np.uint8]]


def matching_colors(
    matches: dict[int, int],
    truth: NDArray[Any] | None,
    n_clusters: int,
    chosen: NDArray[np.uint8] | None = None,
) -> Colors:
    """A class gets the colour of the cluster it is matched with, or else its own. ``chosen`` are the clusters'."""
    if truth is None or not matches:
        return Colors(palette(n_clusters) if chosen is None else chosen, {})
    slots = {class_id: cluster for cluster, class_id in matches.items()}
    unmatched = [class_id for class_id in np.unique(truth[truth > 0]).tolist() if class_id not in slots]
    slots |= {class_id: slot for slot, class_id in enumerate(unmatched, n_clusters)}
    colors = palette(n_clusters + len(unmatched))
    if chosen is not None:
        unused = [color for color in colors if not (chosen == color).all(1).any()]
        colors = np.array([*chosen, *unused[: len(unmatched)]], np.uint8)
    return Colors(colors[:n_clusters], {class_id: colors[slots[class_id]] for class_id in sorted(slots)})


def paint(ids: NDArray[Any], colors: dict[int, NDArray[np.uint8]]) -> NDArray[np.uint8]:
    """An RGBA image, transparent where an id has no colour."""
    known = np.array(sorted(colors))
    table = np.array([(*colors[key], 255) for key in known] + [(0, 0, 0, 0)], dtype=np.uint8)
    slot = np.searchsorted(known, ids).clip(max=len(known) - 1)
    return table.take(np.where(known[slot] == ids, slot, -1), 0)
