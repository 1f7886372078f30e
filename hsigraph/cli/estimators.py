"""From the settings to an estimator. Only here is a truth ever turned into help for a method."""

import inspect
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from hydra.utils import get_object, instantiate
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_number
from hsigraph.features.preprocessing import transformed
from hsigraph.io import LabelledPixels, SceneFile, read_answers, read_endmembers
from hsigraph.io.answers import on_valid_pixels
from hsigraph.io.maps import read_map
from hsigraph.methods import Auto, Clusterer, External, TruthOracle, Unmixer
from hsigraph.rasters.conventions import array_raster
from hsigraph.runs import Group, Settings
from hsigraph.scene import Scene


@dataclass
class Setup:
    """An estimator, a description of any labels that it was given, and the names of its endmembers.

    ``codes`` and ``colors`` are those of the map whose classes it unmixes, by name.
    """

    method: Any
    given: str | None = None
    names: list[str] = field(default_factory=list)
    is_loaded: bool = False
    codes: dict[str, int] = field(default_factory=dict)
    colors: dict[str, NDArray[np.uint8]] = field(default_factory=dict)

    def supervision(self) -> str | None:
        """After the fit: any help it had, so that its score is not taken for an unsupervised one."""
        if n_answered := len(getattr(self.method, "queries_", ())):
            return f"{n_answered} pixels answered from the truth, {self.method.n_unanswered_} skipped"
        return self.given

    def label_names(self, scene: Scene) -> list[str | None]:
        classes = (
            self.method.names_
            if isinstance(self.method, Unmixer)
            else getattr(self.method, "classes_", self.names)
        )
        return [_class_name(scene, name) if isinstance(name, int) else name for name in classes]

    @property
    def answers(self) -> LabelledPixels | None:
        """Those that the method was given."""
        answers = getattr(self.method, "answers", None)
        return LabelledPixels.of(answers) if answers else None

    def label_codes(self) -> list[int | None]:
        if answers := self.answers:
            return [answers.codes.get(name) for name in self.method.classes_]
        if self.codes:
            return [self.codes[name] for name in self.method.names_]
        return getattr(self.method, "class_codes_", [])

    def label_colors(self) -> NDArray[np.uint8] | None:
        if self.colors:
            return np.array([self.colors[name] for name in self.method.names_])
        return getattr(self.method, "colors_", None)

    def taught_pixels(self, whole: Scene | SceneFile) -> NDArray[np.int64] | None:
        """After the fit: the pixels whose classes the method was told, now or before it was saved."""
        if answers := self.answers:
            return answers.positions
        if self.is_loaded and hasattr(self.method, "answered_pixels"):
            return self.method.answered_pixels(whole)
        return getattr(self.method, "queries_", None)

    def open_queries(self) -> dict[tuple[int, int], str]:
        """The answers of a queries.csv, and after them the pixels to ask about next."""
        answers = getattr(self.method, "answers", None)
        proposed = {(int(row), int(col)): "" for row, col in getattr(self.method, "proposed_", ())}
        return answers | proposed if isinstance(answers, dict) else proposed

    def firmness(self) -> list[float] | None:
        """For each cluster of a fit of the default method. Answers replace the clusters with classes."""
        if not hasattr(self.method, "firmness_") or any(name is not None for name in self.method.classes_):
            return None
        return [round(value, 3) for value in self.method.firmness_.tolist()]

    def other_counts(self) -> list[int]:
        """The next best numbers of clusters, if the method chose the number and no answers replace them."""
        if getattr(self.method, "n_clusters", None) != "auto" or self.answers:
            return []
        return getattr(self.method, "likely_counts_", [])[1:]


def build(group: Group) -> Any:
    """Call a group's ``_target_`` with its other keys."""
    return instantiate(group, _convert_="all")


def saved_model(settings: Settings) -> Setup:
    group = settings.method
    if (
        settings.n_clusters is not None
        or not settings.uses_default_method
        or settings.answers
        or group["n_queries"]
    ):
        raise InputError("model= applies a saved model as it is. Leave out n_clusters and the method's keys.")
    loaded = Auto.load(str(settings.model), device=settings.device)
    if settings.preprocessing_steps and settings.preprocessing_steps != loaded.preprocess:
        raise InputError("A saved model preprocesses as it did when it was fitted. Leave out preprocess.")
    taught = any(name is not None for name in loaded.classes_)
    return Setup(
        loaded, given="the model's classes were named by a person" if taught else None, is_loaded=True
    )


def campaign_method(settings: Settings) -> Auto:
    if settings.model is not None:
        return saved_model(settings).method
    offered = {
        "n_clusters": "auto" if settings.n_clusters is None else settings.n_clusters,
        "preprocess": settings.preprocessing_steps,
        "device": settings.device,
        "random_state": settings.seed,
    }
    return build(offered | settings.method)


def set_up_method(settings: Settings, scene: Scene, source: SceneFile) -> Setup:
    """``scene`` was read from ``source``. It is only a preview if that is too large to read."""
    group = settings.method
    count = settings.n_clusters
    if count is None:  # with answers, the truth is only for scoring
        count = "auto" if settings.answers else _cluster_count(scene)
    method = build(_with_required_count(group, count))
    if not isinstance(method, Clusterer):
        method = External(estimator=method)
    oracle = None if source.truth is None or settings.answers else TruthOracle(source.truth)
    _configure(method, group, settings, scene, n_clusters=count, oracle=oracle)
    if isinstance(method, Auto) and settings.preprocessing_steps:
        method.preprocess = settings.preprocessing_steps
    setup = Setup(method)
    if settings.answers:
        answers = read_answers(settings.answers, source, variable=settings.answers_variable)
        if isinstance(answers, LabelledPixels) and scene.shape == source.shape:
            answers = on_valid_pixels(answers, scene)
        method.answers = answers
        setup.given = f"{len(answers)} pixels named in {settings.answers}"
    _give_endmembers(setup, settings, scene)
    return setup


def restorer(settings: Settings, scene: Scene) -> Any:
    return _configure(build(settings.restore), settings.restore, settings, scene)


def _give_endmembers(setup: Setup, settings: Settings, scene: Scene) -> None:
    method = setup.method
    origin = settings.method.get("endmembers", "extract")
    if origin == "truth":
        classes = class_ids(scene)
        if not classes:
            raise InputError(
                "method.endmembers=truth needs a truth that labels valid pixels. Add truth=FILE."
            )
        means = [scene.cube[scene.valid & (scene.truth == class_id)].mean(0) for class_id in classes]
        method.endmembers = np.stack(means)
        setup.given = "the endmembers are the truth's class means"
        setup.names = [_class_name(scene, class_id) for class_id in classes]
    elif isinstance(origin, str) and origin != "extract":
        library = read_endmembers(origin, scene)
        scale = check_number("endmember_scale", settings.endmember_scale, positive=True)
        method.endmembers = scale * library.values
        setup.given = f"the endmembers come from {origin}"
        setup.names = library.names
    if settings.preprocessing_steps and isinstance(getattr(method, "endmembers", None), np.ndarray):
        method.endmembers = transformed(method.endmembers, scene.band_positions, settings.preprocessing_steps)


def _with_required_count(group: Group, count: int | str) -> Group:
    """Add ``n_clusters`` wherever another library's class cannot be built without it."""
    group = {
        key: _with_required_count(value, count) if isinstance(value, dict) and "_target_" in value else value
        for key, value in group.items()
    }
    try:
        parameter = inspect.signature(get_object(group["_target_"])).parameters.get("n_clusters")
    except (ImportError, TypeError, ValueError):  # instantiate explains these
        return group
    if parameter is None or parameter.default is not parameter.empty or "n_clusters" in group:
        return group
    if count == "auto":
        raise InputError(
            f"{group['_target_']} cannot estimate the number of clusters. Give n_clusters a number."
        )
    return group | {"n_clusters": count}


def _configure(estimator: Any, group: Group, settings: Settings, scene: Scene, **offered: Any) -> Any:
    """Give it those of the run's settings that it takes and its group does not set."""
    accepted = estimator.get_params(deep=False)
    offered |= {"device": settings.device, "random_state": settings.seed}
    set_by_group = set(group)
    if settings.n_clusters is not None:  # the command's count wins over the group's
        set_by_group.discard("n_clusters")
    estimator.set_params(
        **{key: offered[key] for key in offered if key in accepted and key not in set_by_group}
    )
    if isinstance(accepted.get("mask"), str):
        estimator.set_params(mask=_damage_mask(accepted["mask"], scene, cropped=bool(settings.crop)))
    return estimator


def _damage_mask(path: str, scene: Scene, *, cropped: bool) -> np.ndarray:
    """A mask of the whole file is cut to the scene's crop and bands."""
    mask = read_map(path, array_raster(scene.cube, 2), "mask").values
    top, left = scene.origin
    rows, cols = scene.valid.shape
    if mask.ndim >= 2 and mask.shape[:2] != (rows, cols) and cropped:
        mask = mask[top : top + rows, left : left + cols]
    return mask[..., scene.bands] if mask.shape[2:] == (scene.n_file_bands,) else mask


def class_ids(scene: Scene) -> list[int]:
    return [] if scene.truth is None else np.unique(scene.truth[scene.valid & (scene.truth > 0)]).tolist()


def _class_name(scene: Scene, class_id: int) -> str:
    return scene.class_names.get(class_id, f"class {class_id}")


def _cluster_count(scene: Scene) -> int | str:
    n_classes = len(class_ids(scene))
    if scene.truth is not None and scene.valid.any() and not n_classes:
        raise InputError("The truth labels no valid pixel here, so it cannot set n_clusters. Give a number.")
    return n_classes or "auto"
