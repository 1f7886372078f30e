"""From a config to a scene and estimators. Only here is a truth ever turned into help for a method."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from hsigraph.errors import InputError, UnavailableError, check_integer, check_number
from hsigraph.io import SceneFile, open_scene, read_endmembers
from hsigraph.io.maps import read_map
from hsigraph.io.queries import read_answers
from hsigraph.methods import Auto, Clusterer, External, TruthOracle
from hsigraph.rasters.conventions import array_raster
from hsigraph.scene import Scene

_PATH_KEYS = ("truth", "mask", "white", "dark")
_READING_KEYS = (
    "variable",
    "band_axis",
    "no_data",
    "bands",
    "wavelengths",
    "crop",
    "mask_variable",
    "truth_variable",
    "calibrate",
)


@dataclass
class Setup:
    """An estimator, with what it was told."""

    method: Any
    told: str | None = None
    names: list[str] = field(default_factory=list)

    def supervision(self) -> str | None:
        """After the fit: any help it had, so that its score is not taken for an unsupervised one."""
        if len(getattr(self.method, "queries_", ())):
            return f"{len(self.method.queries_)} pixels answered from the truth, {self.method.n_unanswered_} skipped"
        return self.told

    def label_names(self, scene: Scene) -> list[str | None]:
        classes = getattr(self.method, "classes_", self.names)
        return [scene.class_names.get(c, f"class {c}") if isinstance(c, int) else c for c in classes]

    def open_queries(self) -> dict[tuple[int, int], str]:
        """The answers so far, and after them the pixels to ask about next."""
        proposed = {(int(row), int(col)): "" for row, col in getattr(self.method, "proposed_", ())}
        return (getattr(self.method, "answers", None) or {}) | proposed


def is_auto(config: DictConfig) -> bool:
    return config.method._target_ == "hsigraph.methods.Auto"


def open_input(config: DictConfig) -> SceneFile:
    settings: Any = OmegaConf.to_container(config, resolve=True)
    source = instantiate(config.scene, _convert_="all") if config.file is None else str(config.file)
    # A config that an earlier version saved lacks the newer keys.
    paths: dict[str, Any] = {key: str(config[key]) for key in _PATH_KEYS if config.get(key) is not None}
    options: dict[str, Any] = {key: settings[key] for key in _READING_KEYS if key in settings}
    opened = open_scene(source, **options | paths)
    return (
        opened
        if config.patch is None
        else _patch(opened, check_integer("patch", config.patch, 0), settings["patch_grid"])
    )


def _patch(source: SceneFile, number: int, grid: list[int]) -> SceneFile:
    """One cell of a grid over the scene, counted along its rows."""
    if np.shape(grid) != (2,) or number >= math.prod(check_integer("patch_grid", n) for n in grid):
        raise InputError(f"patch={number} is not a cell of patch_grid={grid}, which must be [rows,columns].")
    cell = zip(divmod(number, grid[1]), source.shape, grid, strict=False)
    source = source.part(*(slice(i * side // count, (i + 1) * side // count) for i, side, count in cell))
    if source.truth is not None and len(np.unique(source.truth[source.truth > 0])) < 2:
        raise UnavailableError("The patch holds fewer than two classes.")
    return source


def build(config: DictConfig, group: str, scene: Scene, **shared: Any) -> Any:
    """The estimator of a config group, given those of the run's settings that it takes and does not set."""
    estimator = instantiate(config[group], _convert_="all")
    if group == "method" and not isinstance(estimator, Clusterer):
        estimator = External(estimator=estimator)
    accepted = estimator.get_params(deep=False)
    shared |= {"device": config.device, "random_state": config.seed}
    own = set(config[group]) - ({"n_clusters"} if config.n_clusters is not None else set())
    estimator.set_params(
        **{key: value for key, value in shared.items() if key in accepted and key not in own}
    )
    if isinstance(accepted.get("mask"), str):
        estimator.set_params(mask=_damage_mask(accepted["mask"], scene, config.crop is not None))
    return estimator


def _damage_mask(path: str, scene: Scene, cropped: bool) -> np.ndarray:
    """A mask of the whole file is cut to the scene's crop and bands."""
    mask = read_map(path, array_raster(scene.cube, 2), "mask").values
    (top, left), (rows, cols) = scene.origin, scene.valid.shape
    if mask.ndim >= 2 and mask.shape[:2] != (rows, cols) and cropped:
        mask = mask[top : top + rows, left : left + cols]
    return mask[..., scene.bands] if mask.shape[2:] == (scene.n_file_bands,) else mask


def set_up_method(config: DictConfig, scene: Scene, whole: Scene | SceneFile) -> Setup:
    """``scene`` is ``whole``, or a preview of it if it is too large to read."""
    if config.model is not None:
        if (
            config.n_clusters is not None
            or not is_auto(config)
            or config.method.answers
            or config.method.n_queries
        ):
            raise InputError(
                "model= applies a saved model as it is. Leave out n_clusters and the method's keys."
            )
        return Setup(Auto.load(str(config.model), device=config.device))
    answers, source = config.method.get("answers"), config.method.get("endmembers", "extract")
    oracle = None if whole.truth is None or answers else TruthOracle(whole.truth)
    setup = Setup(build(config, "method", scene, n_clusters=_cluster_count(config, scene), oracle=oracle))
    if answers:
        setup.method.answers = read_answers(str(answers), whole)
        setup.told = f"{len(setup.method.answers)} pixels named in {answers}"
    if source == "truth":
        if scene.truth is None or not scene.truth[scene.valid].any():
            raise InputError(
                "method.endmembers=truth needs a truth that labels valid pixels. Add truth=FILE."
            )
        classes = _classes(scene)
        setup.method.endmembers = np.stack(
            [scene.cube[scene.valid & (scene.truth == c)].mean(0) for c in classes]
        )
        setup.told = "the endmembers are the truth's class means"
        setup.names = [scene.class_names.get(c, f"class {c}") for c in classes]
    elif isinstance(source, str) and source != "extract":
        library = read_endmembers(source, scene)
        setup.method.endmembers = library.values * check_number(
            "endmember_scale", config.endmember_scale, positive=True
        )
        setup.told, setup.names = f"the endmembers come from {source}", library.names
    return setup


def _classes(scene: Scene) -> list[int]:
    return [] if scene.truth is None else np.unique(scene.truth[scene.valid & (scene.truth > 0)]).tolist()


def _cluster_count(config: DictConfig, scene: Scene) -> int | str:
    if config.n_clusters is not None:
        return config.n_clusters
    if scene.truth is not None and scene.valid.any() and not _classes(scene):
        raise InputError("The truth labels no valid pixel here, so it cannot set n_clusters. Give a number.")
    return len(_classes(scene)) or "auto"
