"""What the page is told, as JSON."""

import shlex
from typing import Any

import numpy as np

from hsigraph.report.colors import SCALES, css
from hsigraph.report.pictures import color_bands
from hsigraph.report.plots import along_the_spectrum
from hsigraph.runtime import numerical
from hsigraph.view.sheet import Sheet
from hsigraph.view.viewer import Viewer


def setting(viewer: Viewer) -> dict[str, Any]:
    """What no edit changes."""
    return {
        "sheets": [_about(sheet, viewer._campaign is not None) for sheet in viewer._sheets],
        "layers": viewer.layers[1:],
        "scales": {
            name: {"top": scale.top, "colors": list(map(css, scale.colors))} for name, scale in SCALES.items()
        },
        "most_clusters": len(viewer._edition.legend.parents or ()),
        "has_library": viewer._sheets[0].library is not None,
        "notes": viewer.notes,
        "command": shlex.join(["hsigraph", "view", str(viewer.folder)]),
    }


@numerical
def state(viewer: Viewer) -> dict[str, Any]:
    edition, journal = viewer._edition, viewer._journal
    legend, areas = edition.legend, [sheet.pixel_area for sheet in viewer._sheets]
    hectares = np.array(areas) @ edition.sizes / 1e4 if all(areas) else [None] * len(legend.keys)
    classes = [
        {
            "name": legend.name(key),
            "named": key in legend.names,
            "color": legend.colors[key],
            "pixels": int(edition.sizes[:, label].sum()),
            "hectares": hectares[label],
            "can_split": legend.can_split(key),
        }
        for label, key in enumerate(legend.keys)
    ]
    return {
        "classes": classes,
        "count": legend.count,
        "answers": [
            [lesson.sheet, *lesson.pixels[0]]
            for lesson in legend.lessons
            if lesson.pixels and lesson.examples
        ],
        "can_undo": journal.done > 0,
        "can_redo": journal.done < len(journal.edits),
    }


@numerical
def suggestions(viewer: Viewer) -> dict[str, list[dict[str, Any]]]:
    first, found = viewer._sheets[0], {}
    for label, name in enumerate(viewer.names):
        if first.library and len(spectra := viewer._edition.spectra_of(label, first)):
            found[name] = [one._asdict() for one in first.library.suggest(np.median(spectra, 0))]
    return found


def pixel(viewer: Viewer, sheet: int, row: int, col: int) -> dict[str, Any]:
    found = viewer.inspect(row, col, sheet=sheet)
    curves = {name: values for name in ("spectrum", "mean", "spread") if (values := found[name]) is not None}
    x, values, title = along_the_spectrum(viewer._sheets[sheet].sample, np.stack(list(curves.values())))
    numbers = (
        {name: found[name] for name in SCALES if name in found}
        | dict(zip(curves, values, strict=True))
        | {"x": x}
    )
    return (
        found
        | {"x_title": title}
        | {name: np.where(np.isfinite(v), v, np.array(None)).tolist() for name, v in numbers.items()}
    )


def _about(sheet: Sheet, in_campaign: bool) -> dict[str, Any]:
    scene = sheet.sample
    return {
        "name": sheet.run.folder.name if in_campaign else sheet.run.record["scene"],
        "shape": sheet.source.shape[:2],
        "is_table": scene.is_table,
        "is_exact": sheet.step == 1,
        "bands": [
            f"band {x:.0f}" if scene.wavelengths is None else f"{x:.0f} nm" for x in scene.band_positions
        ],
        "colors": color_bands(scene)[0].tolist(),
    }
