"""From a config group to an estimator. Only here is a truth ever turned into help for a method."""

import inspect
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from hydra.utils import get_object, instantiate

from hsigraph.errors import InputError, check_number
from hsigraph.features.preprocessing import checked_steps, transformed
from hsigraph.io import SceneFile, read_answers, read_endmembers
from hsigraph.io.maps import read_map
from hsigraph.methods import Auto, Clusterer, External, TruthOracle
from hsigraph.rasters.conventions import array_raster
from hsigraph.scene import Scene

Group = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Shared:
    """The run's settings that any of its estimators may take."""

    n_clusters: int | str | None
    device: str
    seed: int
    cropped: bool
    preprocess: list[str]

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Shared":
        return cls(
            n_clusters=settings["n_clusters"],
            device=settings["device"],
            seed=settings["seed"],
            cropped=bool(settings["crop"]),
            preprocess=checked_steps(settings.get("preprocess")),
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

    def colors(self) -> Any:
        return getattr(self.method, "colors_", None)

    def open_queries(self) -> dict[tuple[int, int], str]:
        """The answers so far, and after them the pixels to ask about next."""
        proposed = {(int(row), int(col)): "" for row, col in getattr(self.method, "proposed_", ())}
        return (getattr(self.method, "answers", None) or {}) | proposed


def is_auto(method: Group) -> bool:
    return method["_target_"] == "hsigraph.methods.Auto"


def saved_model(path: str, method: Group, shared: Shared) -> Setup:
    if shared.n_clusters is not None or not is_auto(method) or method["answers"] or method["n_queries"]:
        raise InputError("model= applies a saved model as it is. Leave out n_clusters and the method's keys.")
    loaded = Auto.load(path, device=shared.device)
    if shared.preprocess and shared.preprocess != loaded.preprocess:
        raise InputError("A saved model preprocesses as it did when it was fitted. Leave out preprocess.")
    taught = any(name is not None for name in loaded.classes_)
    return Setup(loaded, told="the model's classes were named by a person" if taught else None)


def campaign_method(settings: dict[str, Any], shared: Shared) -> Auto:
    if not is_auto(group := settings["method"]) or "restore" in settings or any(settings["corrupt"].values()):
        raise InputError(
            "Several files get one legend from method=auto alone, with no restore or corrupt. Add -m to run "
            "another method on each file by itself. If each file is one band, quote the pattern."
        )
    if settings["model"] is not None:
        return saved_model(str(settings["model"]), group, shared).method
    count = "auto" if shared.n_clusters is None else shared.n_clusters
    given = {
        "n_clusters": count,
        "preprocess": shared.preprocess,
        "device": shared.device,
        "random_state": shared.seed,
    }
    return instantiate(given | group, _convert_="all")


def set_up_method(
    group: Group, shared: Shared, scene: Scene, whole: Scene | SceneFile, endmember_scale: float
) -> Setup:
    """``scene`` is ``whole``, or a preview of it if it is too large to read."""
    answers = group.get("answers")
    endmembers = group.get("endmembers", "extract")
    count = _cluster_count(scene) if shared.n_clusters is None else shared.n_clusters
    method = instantiate(_with_required_count(group, count), _convert_="all")
    setup = Setup(method if isinstance(method, Clusterer) else External(estimator=method))
    oracle = None if whole.truth is None or answers else TruthOracle(whole.truth)
    _configure(setup.method, group, shared, scene, n_clusters=count, oracle=oracle)
    if isinstance(method, Auto) and shared.preprocess:
        method.preprocess = shared.preprocess
    if answers:
        setup.method.answers = read_answers(str(answers), whole)
        setup.told = f"{len(setup.method.answers)} pixels named in {answers}"
    if endmembers == "truth":
        if not (classes := _classes(scene)):
            raise InputError(
                "method.endmembers=truth needs a truth that labels valid pixels. Add truth=FILE."
            )
        setup.method.endmembers = np.stack(
            [scene.cube[scene.valid & (scene.truth == c)].mean(0) for c in classes]
        )
        setup.told = "the endmembers are the truth's class means"
        setup.names = [scene.class_names.get(c, f"class {c}") for c in classes]
    elif isinstance(endmembers, str) and endmembers != "extract":
        library = read_endmembers(endmembers, scene)
        setup.method.endmembers = library.values * check_number(
            "endmember_scale", endmember_scale, positive=True
        )
        setup.told = f"the endmembers come from {endmembers}"
        setup.names = library.names
    if shared.preprocess and isinstance(given := getattr(setup.method, "endmembers", None), np.ndarray):
        setup.method.endmembers = transformed(given, scene.band_positions, shared.preprocess)
    return setup


def restorer(group: Group, shared: Shared, scene: Scene) -> Any:
    return _configure(instantiate(group, _convert_="all"), group, shared, scene)


def _with_required_count(group: Group, count: int | str) -> Group:
    """Another library's class may not be built without ``n_clusters``."""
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


def _configure(estimator: Any, group: Group, shared: Shared, scene: Scene, **offered: Any) -> Any:
    """Give it those of the run's settings that it takes and its group does not set."""
    accepted = estimator.get_params(deep=False)
    offered |= {"device": shared.device, "random_state": shared.seed}
    own = set(group) - ({"n_clusters"} if shared.n_clusters is not None else set())
    estimator.set_params(
        **{key: value for key, value in offered.items() if key in accepted and key not in own}
    )
    if isinstance(accepted.get("mask"), str):
        estimator.set_params(mask=_damage_mask(accepted["mask"], scene, shared.cropped))
    return estimator


def _damage_mask(path: str, scene: Scene, cropped: bool) -> np.ndarray:
    """A mask of the whole file is cut to the scene's crop and bands."""
    mask = read_map(path, array_raster(scene.cube, 2), "mask").values
    top, left = scene.origin
    rows, cols = scene.valid.shape
    if mask.ndim >= 2 and mask.shape[:2] != (rows, cols) and cropped:
        mask = mask[top : top + rows, left : left + cols]
    return mask[..., scene.bands] if mask.shape[2:] == (scene.n_file_bands,) else mask


def _classes(scene: Scene) -> list[int]:
    return [] if scene.truth is None else np.unique(scene.truth[scene.valid & (scene.truth > 0)]).tolist()


def _cluster_count(scene: Scene) -> int | str:
    if scene.truth is not None and scene.valid.any() and not _classes(scene):
        raise InputError("The truth labels no valid pixel here, so it cannot set n_clusters. Give a number.")
    return len(_classes(scene)) or "auto"
