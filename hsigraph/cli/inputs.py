"""From a config to a scene and estimators. Only here is a truth ever turned into help for a method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from hsigraph.errors import InputError, check_number
from hsigraph.io import read_endmembers
from hsigraph.io.reading import add_truth, read_mask, read_scene
from hsigraph.methods import TruthOracle
from hsigraph.scene import Scene


@dataclass
class Setup:
    """An estimator, what it was told (so that its score is not taken for an unsupervised one), and label names."""

    method: Any
    supervision: str | None = None
    names: list[str] = field(default_factory=list)


def open_scene(config: DictConfig) -> Scene:
    settings: Any = OmegaConf.to_container(config, resolve=True)
    if config.file is None:
        scene = instantiate(config.scene, _convert_="all")
    else:
        scene = read_scene(str(config.file), variable=config.variable)
    if config.truth is not None:
        scene = add_truth(scene, str(config.truth), config.truth_variable)
    return scene if config.crop is None else scene.crop(settings["crop"])


def build(config: DictConfig, group: str, **shared: Any) -> Any:
    """The estimator of a config group, given those of the run's settings that it takes and does not set."""
    estimator = instantiate(config[group], _convert_="all")
    accepted = estimator.get_params(deep=False)
    shared |= {"device": config.device, "random_state": config.seed}
    own = set(config[group]) - ({"n_clusters"} if config.n_clusters is not None else set())
    estimator.set_params(
        **{key: value for key, value in shared.items() if key in accepted and key not in own}
    )
    if isinstance(accepted.get("mask"), str):
        estimator.set_params(mask=read_mask(accepted["mask"]))
    return estimator


def set_up_method(config: DictConfig, scene: Scene) -> Setup:
    oracle = None if scene.truth is None else TruthOracle(scene.truth)
    setup = Setup(build(config, "method", n_clusters=_cluster_count(config, scene), oracle=oracle))
    source = config.method.get("endmembers", "extract")
    if source == "truth":
        if scene.truth is None or not scene.truth[scene.valid].any():
            raise InputError(
                "method.endmembers=truth needs a truth that labels valid pixels. Add truth=FILE."
            )
        classes = _classes(scene)
        setup.method.endmembers = np.stack(
            [scene.cube[scene.valid & (scene.truth == c)].mean(0) for c in classes]
        )
        setup.supervision = "the endmembers are the truth's class means"
        setup.names = [scene.class_names.get(c, f"class {c}") for c in classes]
    elif isinstance(source, str) and source != "extract":
        library = read_endmembers(source, scene)
        setup.method.endmembers = library.values * check_number(
            "endmember_scale", config.endmember_scale, positive=True
        )
        setup.supervision, setup.names = f"the endmembers come from {source}", library.names
    return setup


def _classes(scene: Scene) -> list[int]:
    return [] if scene.truth is None else np.unique(scene.truth[scene.valid & (scene.truth > 0)]).tolist()


def _cluster_count(config: DictConfig, scene: Scene) -> int | str:
    if config.n_clusters is not None:
        return config.n_clusters
    if scene.truth is not None and scene.valid.any() and not _classes(scene):
        raise InputError("The truth labels no valid pixel here, so it cannot set n_clusters. Give a number.")
    return len(_classes(scene)) or "auto"
