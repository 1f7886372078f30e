"""From a config to a scene and an estimator."""

from typing import Any

import numpy as np
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from hsigraph.errors import InputError
from hsigraph.io.reading import add_truth, read_scene
from hsigraph.methods import TruthOracle
from hsigraph.scene import Scene


def open_scene(config: DictConfig) -> Scene:
    settings: Any = OmegaConf.to_container(config, resolve=True)
    if config.file is None:
        scene = instantiate(config.scene, _convert_="all")
    else:
        scene = read_scene(str(config.file), variable=config.variable)
    if config.truth is not None:
        scene = add_truth(scene, str(config.truth), config.truth_variable)
    return scene if config.crop is None else scene.crop(settings["crop"])


def build_method(config: DictConfig, scene: Scene) -> Any:
    """The configured estimator, given those of the run's settings that it has a parameter for."""
    method = instantiate(config.method, _convert_="all")
    accepted = method.get_params(deep=False)
    shared = {
        "n_clusters": _cluster_count(config, scene),
        "device": config.device,
        "random_state": config.seed,
    }
    if scene.truth is not None:
        shared["oracle"] = TruthOracle(scene.truth)
    own = set(config.method) - ({"n_clusters"} if config.n_clusters is not None else set())
    return method.set_params(**{k: v for k, v in shared.items() if k in accepted and k not in own})


def _cluster_count(config: DictConfig, scene: Scene) -> int | str:
    if scene.truth is None or not scene.valid.any():
        return "auto" if config.n_clusters is None else config.n_clusters
    classes = np.unique(scene.truth[scene.valid & (scene.truth > 0)])
    if config.n_clusters is None and not len(classes):
        raise InputError("The truth labels no valid pixel here, so it cannot set n_clusters. Give a number.")
    return len(classes) if config.n_clusters is None else config.n_clusters
