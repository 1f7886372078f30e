"""Pixels to colours, and colours to PNG."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from hsigraph.rasters.units import NANOMETRES
from hsigraph.scene import Scene

_COLOR_SCHEMES = {"near infrared, red, green": (850, 650, 550), "red, green, blue": (640, 550, 460)}
# Sizes in pixels
_PANEL = 480
_GAP = 12
_TITLE = 30


def color_bands(scene: Scene) -> tuple[NDArray[np.int64], str]:
    """The places of three bands that show a scene well, and what they are."""
    nm = scene.wavelengths
    if nm is not None and scene.wavelength_unit == NANOMETRES:
        for name, targets in _COLOR_SCHEMES.items():
            if nm.min() <= min(targets) + 30 and nm.max() >= max(targets) - 30:
                return np.abs(nm[:, None] - targets).argmin(0), name
    count = len(scene.bands)
    bands = (count * np.array([0.25, 0.14, 0.07] if count > 12 else [0.1, 0.5, 0.9])).astype(int)
    return bands, f"bands {', '.join(map(str, scene.bands[bands]))}"


def contrast_limits(values: NDArray[Any], valid: NDArray[np.bool_], clip: float = 2) -> NDArray[Any]:
    """The values that ``clip`` per cent of each band lie below, and above."""
    return np.percentile(values[valid], [clip, 100 - clip], axis=0) if valid.any() else np.array([0, 1])


def stretched(values: NDArray[Any], valid: NDArray[np.bool_], limits: NDArray[Any]) -> NDArray[np.uint8]:
    """Three bands as RGBA."""
    low, high = limits
    levels = np.nan_to_num((values - low) / np.where(high > low, high - low, 1)).clip(0, 1)
    return (255 * np.dstack([levels, valid])).astype(np.uint8)


def false_color(scene: Scene, step: int) -> tuple[NDArray[np.uint8], str]:
    bands, title = color_bands(scene)
    values = scene.cube[::step, ::step, bands]
    valid = scene.valid[::step, ::step]
    return stretched(values, valid, contrast_limits(values, valid)), title


def scatter(points: NDArray[Any], colors: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A dot for each of ``(n, 2)`` points."""
    canvas = np.zeros((_PANEL, _PANEL, 4), np.uint8)
    known = np.isfinite(points).all(1) & (colors[:, 3] > 0)
    if known.any():
        points = points[known].astype(float) - points[known].min(0)
        x, y = (points / np.maximum(points.max(0), 1e-300) * (_PANEL - 3)).astype(int).T
        for down, across in np.ndindex(3, 3):
            canvas[_PANEL - 1 - y - down, x + across] = colors[known]
    return canvas


def png(image: NDArray[np.uint8] | Image.Image) -> bytes:
    picture = image if isinstance(image, Image.Image) else Image.fromarray(image)
    stream = io.BytesIO()
    picture.save(stream, "png", compress_level=1)
    return stream.getvalue()


def shown_size(rows: int, cols: int) -> tuple[int, int]:
    """A panel's width and height. A sliver is widened, and small images are enlarged by whole numbers."""
    scale = min(_PANEL / cols, 1.6 * _PANEL / rows)
    scale = round(scale) if scale > 1.5 else scale
    return max(round(cols * scale), _PANEL // 20), max(round(rows * scale), _PANEL // 20)


def side_by_side(panels: list[tuple[str, NDArray[np.uint8]]]) -> Image.Image:
    """Images of one size, under their titles."""
    width, height = shown_size(*panels[0][1].shape[:2])
    font = ImageFont.load_default(16)
    column = max(width, *(int(font.getlength(title)) for title, _ in panels)) + _GAP
    canvas = Image.new("RGB", (len(panels) * column + _GAP, _TITLE + height + _GAP), "white")
    for place, (title, image) in enumerate(panels):
        panel = Image.fromarray(image).resize((width, height), Image.Resampling.NEAREST)
        canvas.paste(panel, (_GAP + place * column, _TITLE), panel)
        ImageDraw.Draw(canvas).text((_GAP + place * column, 6), title, "black", font)
    return canvas
