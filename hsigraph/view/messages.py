"""What the page is told of the run, its classes, its answers and its files, as JSON."""

import shlex
from typing import Any

import numpy as np

from hsigraph.io.codes import complete_codes
from hsigraph.report import color_bands, css
from hsigraph.runtime import numerical
from hsigraph.view import scatter
from hsigraph.view.files import ViewedFile
from hsigraph.view.layers import fraction_layers, layers_of
from hsigraph.view.uploads import ENDINGS, LARGEST_UPLOAD
from hsigraph.view.viewer import Viewer

_HECTARE = 1e4
_MOST_CONTRADICTED = 200  # of the answers that are listed


def setting(viewer: Viewer) -> dict[str, Any]:
    """What no edit changes."""
    layers = layers_of(viewer.workspace.current)
    return {
        "sheets": [_about(file, viewer.workspace.campaign is not None) for file in viewer.workspace.files],
        "layers": list(layers),
        "scales": {
            name: {"top": scale.top, "colors": list(map(css, scale.colors))}
            for name, (_, scale) in layers.items()
            if scale
        },
        "most_clusters": len(viewer.workspace.current.legend.parents or ()),
        "has_library": viewer.workspace.files[0].library is not None,
        "plot_side": scatter.SIDE,
        "upload": {"bytes": LARGEST_UPLOAD, "endings": ENDINGS},
        "notes": viewer.notes,
        "command": shlex.join(["hsigraph", "view", str(viewer.folder)]),
    }


@numerical
def state(viewer: Viewer) -> dict[str, Any]:
    current = viewer.workspace.current
    journal = viewer.workspace.journal
    legend = current.legend
    codes = complete_codes(current.codes, len(legend.keys))
    shortcuts = viewer.workspace.shortcuts
    classes = [
        {
            "key": key,
            "name": legend.name(key),
            "named": key in legend.names,
            "color": legend.colors[key],
            "shortcut": shortcuts[key],
            "code": codes[label],
            "has_own_code": key in legend.codes,
            "pixels": int(current.sizes[:, label].sum()),
            "hectares": None if current.areas is None else current.areas[:, label].sum() / _HECTARE,
            "can_split": legend.can_split(key),
        }
        for label, key in enumerate(legend.keys)
    ]
    return {
        "classes": classes,
        "layer_titles": {
            name: f"{current.names[label]}: fraction" for name, label in fraction_layers(current).items()
        },
        "count": legend.n_clusters,
        "answers": [
            [marks.scene, *marks.pixels[0].tolist()] for _, marks in legend.lessons if len(marks.pixels)
        ],
        "last_kind": legend.lessons[-1].marks.kind if legend.lessons else None,
        "can_undo": journal.done > 0,
        "can_redo": journal.done < len(journal.edits),
    }


def answers(viewer: Viewer, count: int) -> dict[str, Any]:
    """The latest ``count``."""
    table = viewer.workspace.current.answers
    return {"total": len(table), "latest": list(map(table.row, table.numbers[::-1][:count]))}


def review(viewer: Viewer) -> dict[str, Any]:
    """The answers of which the others put most in another class, the worst first. Any field has a few odd pixels."""
    current = viewer.workspace.current
    shares = current.answers.shares_at(current.contradicted)
    worst = sorted((number for number in shares if shares[number] > 0.5), key=lambda number: -shares[number])
    return {"total": len(worst), "contradicted": list(map(current.answers.row, worst[:_MOST_CONTRADICTED]))}


@numerical
def files(viewer: Viewer) -> dict[str, Any]:
    """The file that most needs an answer is the one that holds the next question."""
    current = viewer.workspace.current
    n_answers = current.answers.counts_by_sheet(len(current.files))
    rows = []
    for sheet, maps in enumerate(current.overviews):
        n_valid = np.count_nonzero(maps.labels >= 0) or 1
        rows.append(
            {
                "sizes": current.sizes[sheet].tolist(),
                "hectares": None if current.areas is None else current.areas[sheet].sum() / _HECTARE,
                "answers": int(n_answers[sheet]),
                "novel": None if maps.novelty is None else np.count_nonzero(maps.novelty > 1) / n_valid,
            }
        )
    question = viewer.ask() if current.learner else None
    return {"files": rows, "neediest": question and question[0]}


def _about(file: ViewedFile, in_campaign: bool) -> dict[str, Any]:
    scene = file.sample
    grid = file.source.georeference
    return {
        "name": file.run.folder.name if in_campaign else file.run.record["scene"],
        "shape": file.source.shape[:2],
        "origin": file.source.origin,
        "transform": grid and grid.transform,
        "is_table": scene.is_table,
        "is_exact": file.step == 1,
        "bands": [
            f"band {x:.0f}" if scene.wavelengths is None else f"{x:.0f} {scene.wavelength_unit}"
            for x in scene.band_positions
        ],
        "colors": color_bands(scene)[0].tolist(),
    }
