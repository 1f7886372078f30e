"""What the page is told, as JSON."""

import shlex
from typing import Any

import numpy as np

from hsigraph.report import SCALES, along_the_spectrum, color_bands, css
from hsigraph.runtime import numerical
from hsigraph.view.files import ViewedFile
from hsigraph.view.viewer import Viewer


def setting(viewer: Viewer) -> dict[str, Any]:
    """What no edit changes."""
    return {
        "sheets": [_about(file, viewer.workspace.campaign is not None) for file in viewer.workspace.files],
        "layers": viewer.layers[1:],
        "scales": {
            name: {"top": scale.top, "colors": list(map(css, scale.colors))} for name, scale in SCALES.items()
        },
        "most_clusters": len(viewer.workspace.current.legend.parents or ()),
        "has_library": viewer.workspace.files[0].library is not None,
        "notes": viewer.notes,
        "command": shlex.join(["hsigraph", "view", str(viewer.folder)]),
    }


@numerical
def state(viewer: Viewer) -> dict[str, Any]:
    current = viewer.workspace.current
    journal = viewer.workspace.journal
    legend = current.legend
    hectares = [None] * len(legend.keys) if current.areas is None else (current.areas.sum(0) / 1e4).tolist()
    classes = [
        {
            "name": legend.name(key),
            "named": key in legend.names,
            "color": legend.colors[key],
            "pixels": int(current.sizes[:, label].sum()),
            "hectares": hectares[label],
            "can_split": legend.can_split(key),
        }
        for label, key in enumerate(legend.keys)
    ]
    return {
        "classes": classes,
        "count": legend.n_clusters,
        "answers": [
            [marks.scene, *marks.pixels[0].tolist()] for _, marks in legend.lessons if len(marks.pixels)
        ],
        "can_undo": journal.done > 0,
        "can_redo": journal.done < len(journal.edits),
    }


@numerical
def suggestions(viewer: Viewer) -> dict[str, list[dict[str, Any]]]:
    first = viewer.workspace.files[0]
    found = {}
    for label, name in enumerate(viewer.names):
        if first.library and len(spectra := viewer.workspace.current.spectra_of(label, first)):
            found[name] = [one._asdict() for one in first.library.suggest(np.median(spectra, 0))]
    return found


def pixel(viewer: Viewer, sheet: int, row: int, col: int) -> dict[str, Any]:
    found = viewer.inspect(row, col, sheet=sheet)
    curves = [name for name in ("spectrum", "mean", "spread") if found[name] is not None]
    x, values, title = along_the_spectrum(
        viewer.workspace.file(sheet).sample, np.stack([found[c] for c in curves])
    )
    numbers = {name: found[name] for name in SCALES if name in found}
    numbers |= dict(zip(curves, values, strict=True), x=x)
    return found | {"x_title": title} | {name: _without_nan(value) for name, value in numbers.items()}


def _without_nan(values: Any) -> Any:
    """JSON has no NaN."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _about(file: ViewedFile, in_campaign: bool) -> dict[str, Any]:
    scene = file.sample
    return {
        "name": file.run.folder.name if in_campaign else file.run.record["scene"],
        "shape": file.source.shape[:2],
        "is_table": scene.is_table,
        "is_exact": file.step == 1,
        "bands": [
            f"band {x:.0f}" if scene.wavelengths is None else f"{x:.0f} {scene.wavelength_unit}"
            for x in scene.band_positions
        ],
        "colors": color_bands(scene)[0].tolist(),
    }
