"""Every method that the configs name, as an estimator."""

from importlib.resources import files

from hydra import compose, initialize_config_module
from hydra.utils import instantiate

from hsigraph.methods import Unmixer


def choices(group):
    return sorted(path.stem for path in (files("hsigraph.conf") / group).iterdir() if path.suffix == ".yaml")


with initialize_config_module("hsigraph.conf", version_base="1.3"):
    METHODS = {
        name: instantiate(compose("config", [f"method={name}"]).method, _convert_="all")
        for name in choices("method")
    }
UNSUPERVISED = [name for name, method in METHODS.items() if name != "epf" and not isinstance(method, Unmixer)]
