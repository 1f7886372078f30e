"""What the page's chart is told of a pixel, of a marked region and of a library, as JSON."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.report import SCALES, along_the_spectrum
from hsigraph.runtime import numerical
from hsigraph.view.files import ViewedFile
from hsigraph.view.regions import marked_pixels
from hsigraph.view.viewer import Viewer

_MOST_CURVES = 30


def pixel(viewer: Viewer, sheet: int, row: int, col: int) -> dict[str, Any]:
    file = viewer.workspace.file(sheet)
    found = viewer.inspect(row, col, sheet=sheet)
    curves = {
        name: found[name] for name in ("spectrum", "mean", "spread", "fit") if found.get(name) is not None
    }
    match = None
    if file.library and (nearest := file.library.suggest(found["spectrum"])):
        match = nearest[0]._asdict()
        curves["library"] = _library_curve(file, nearest[0].name, found["spectrum"])
    answers = viewer.workspace.current.answers
    number = answers.number_at(sheet, row, col)
    return (
        found
        | {name: _without_nan(found[name]) for name in SCALES if name in found}
        | _charted(file, curves)
        | {"match": match, "answer": None if number is None else answers.row(number)}
    )


def selection(viewer: Viewer, sheet: int, region: dict[str, Any]) -> dict[str, Any]:
    """How many pixels a region has, their mean and spread, and the spectra of a few of them."""
    file = viewer.workspace.file(sheet)
    pixels = marked_pixels(file.source.shape, **dict(region))
    spectra = file.spectra_at(pixels)
    if not len(spectra):
        return {"pixels": len(pixels)}
    curves = {"mean": spectra.mean(0, np.float64), "spread": spectra.std(0, np.float64)}
    members = along_the_spectrum(file.sample, spectra[:: 1 + (len(spectra) - 1) // _MOST_CURVES])[1]
    return _charted(file, curves) | {"pixels": len(pixels), "members": _without_nan(members)}


@numerical
def suggestions(viewer: Viewer) -> dict[str, list[dict[str, Any]]]:
    first = viewer.workspace.files[0]
    found = {}
    if first.mixture:  # as the run suggested them, for the endmember that gave each class its place
        stored = first.run.record.get("suggestions") or []
        keys = viewer.workspace.current.legend.keys
        return {name: stored[key] for name, key in zip(viewer.names, keys, strict=True) if stored}
    for label, name in enumerate(viewer.names):
        if first.library and len(spectra := viewer.workspace.current.spectra_of(label, first)):
            found[name] = [one._asdict() for one in first.library.suggest(np.median(spectra, 0))]
    return found


def _library_curve(file: ViewedFile, name: str, spectrum: NDArray[Any]) -> NDArray[np.float64]:
    """The library's spectrum of that name, scaled to this one. Of several, the one that then fits best."""
    assert file.library is not None
    values = file.library.values[np.array(file.library.names) == name]
    known = np.nan_to_num(values)
    scaled = values * (known @ spectrum / np.square(known).sum(1).clip(1e-300))[:, None]
    return scaled[np.nanmean(np.square(scaled - spectrum), 1).argmin()]


def _charted(file: ViewedFile, curves: dict[str, Any]) -> dict[str, Any]:
    x, values, title = along_the_spectrum(file.sample, np.stack(list(curves.values())))
    return dict(zip(curves, _without_nan(values), strict=True)) | {"x": _without_nan(x), "x_title": title}


def _without_nan(values: Any) -> Any:
    """JSON has no NaN."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
