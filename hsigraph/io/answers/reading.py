"""From a file of any kind to the labelled pixels of one scene, or of each of a campaign's."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.answers.features import from_features
from hsigraph.io.answers.placing import AnyScene, is_table
from hsigraph.io.answers.rasters import from_raster
from hsigraph.io.files import FilePath, existing, reading
from hsigraph.io.maps import read_features
from hsigraph.io.queries import read_queries, refuse_a_check
from hsigraph.io.tables.rois import read_regions
from hsigraph.io.tables.text import TABLE_SUFFIXES, read_table
from hsigraph.labelled import LabelledPixels, Position
from hsigraph.rasters.names import listed
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)

Variable = str | Sequence[str] | None


def read_answers(
    path: FilePath, scene: AnyScene, *, variable: Variable = None
) -> dict[Position, str] | LabelledPixels:
    """The pixels whose classes a file gives, as positions in the scene. See docs/teaching.md.

    Names that differ only in case or spacing are one class. Whatever is left out is told in a ``DataWarning``.

    Parameters
    ----------
    path : path
        Polygons, lines or points in any coordinate system; a raster of class ids; a table with x and y, or with
        longitude and latitude; or a table with the columns row, column and class, as a run's queries.csv.
    scene : Scene or SceneFile
        The scene that the answers are about. In a queries.csv, each must lie on one of its valid pixels.
    variable : str or pair of str, optional
        The column or array that holds the classes, or the two columns with their codes and their names.

    Returns
    -------
    dict or LabelledPixels
        The class for each ``(row, col)``. A queries.csv gives a dict.

    Examples
    --------
    >>> import numpy as np
    >>> scene = Scene.from_array([[[1], [2]]])
    >>> _ = Path("queries.csv").write_text("row,column,class\\n0,1,clay")
    >>> read_answers("queries.csv", scene)
    {(0, 1): 'clay'}
    >>> np.save("training.npy", [[0, 21]])
    >>> answers = read_answers("training.npy", scene)
    >>> dict(answers), answers.codes
    ({(0, 1): 'class 21'}, {'class 21': 21})
    """
    path = existing(path, folder_too=True)
    if variable is None and path.suffix.lower() in TABLE_SUFFIXES and (named := read_queries(path, scene)):
        return named
    [answers] = _read(path, [scene], variable)
    return on_valid_pixels(answers, scene) if isinstance(scene, Scene) else answers


def read_shared_answers(
    path: FilePath, scenes: Sequence[AnyScene], variable: Variable
) -> list[LabelledPixels | None]:
    """For each of a campaign's scenes, its part of one file's answers. All have the same classes."""
    return [answers or None for answers in _read(existing(path, folder_too=True), scenes, variable)]


def on_valid_pixels(answers: LabelledPixels, scene: Scene) -> LabelledPixels:
    """Without the answers on pixels that have no data, or that the mask leaves out."""
    kept = answers.select(scene.valid[*answers.positions.T])
    if not kept:
        raise InputError("No answer lies on a valid pixel. Check the no-data value, the mask and the crop.")
    return _without_empty_classes([kept])[0]


def _read(path: Path, scenes: Sequence[AnyScene], variable: Variable) -> list[LabelledPixels]:
    asked = [str(name) for name in variable] if isinstance(variable, list | tuple) else [str(variable or "")]
    if len(asked) not in (1, 2):
        raise InputError("answers_variable names one column, or two as [CODES,NAMES].")
    with reading(path):
        features, asked = read_features(path, asked, points_too=True)
        refuse_a_check(path, features.fields if features else ())
        if features and (features.in_pixels or not is_table(scenes[0])):
            found, how = from_features(path, features, scenes, asked)
        else:
            _require_a_grid(path, scenes[0])
            found, how = from_raster(path, scenes, asked[0] or None)
    found = _without_empty_classes(found)
    n_pixels = sum(map(len, found))
    logger.info("Answers: %s pixels of %d classes, from %s", f"{n_pixels:,}", len(found[0].classes), how)
    return found


def _require_a_grid(path: Path, scene: AnyScene) -> None:
    """A table with no coordinates can only be a value for each pixel."""
    if path.suffix.lower() not in TABLE_SUFFIXES or read_regions(path):
        return
    rows = read_table(path)
    if len(rows) < scene.shape[0] or len(rows[-1][1]) < scene.shape[1]:
        raise InputError(
            f"{path} needs the headings row, column and class, as in the queries.csv of a run. "
            "In place of row and column it may have x and y, or longitude and latitude."
        )


def _without_empty_classes(found: list[LabelledPixels]) -> list[LabelledPixels]:
    classes = found[0].classes
    has_pixels = np.any([np.bincount(part.labels, minlength=len(classes)) for part in found], axis=0)
    if has_pixels.all():
        return found
    kept = [classes[label] for label in np.flatnonzero(has_pixels)]
    empty = listed([repr(classes[label]) for label in np.flatnonzero(~has_pixels)])
    warnings.warn(
        f"No valid pixel is left for {empty}, so the map will lack that.", DataWarning, stacklevel=4
    )
    codes = {name: code for name, code in found[0].codes.items() if name in kept}
    new_labels = has_pixels.cumsum() - 1
    return [replace(part, labels=new_labels[part.labels], classes=kept, codes=codes) for part in found]
