"""From the settings to an unmixer."""

from dataclasses import replace

from hsigraph.cli.estimators import Setup, build, class_ids
from hsigraph.errors import InputError, check_number
from hsigraph.io import SceneFile
from hsigraph.methods import Auto, Unmixer
from hsigraph.report import has_named_materials
from hsigraph.runs import Group, Settings, given_endmembers
from hsigraph.scene import Scene


def set_up_unmixer(settings: Settings, scene: Scene, source: SceneFile, true_count: int = 0) -> Setup:
    """``scene`` is ``source``, or a sample of it. ``true_count`` is the number of true materials, if known."""
    if settings.preprocessing_steps:
        raise InputError("Spectra mix linearly only as they were measured. To unmix, leave out preprocess.")
    if settings.model is not None:
        return _saved_unmixer(settings)
    group: Group = {"device": settings.device, "random_state": settings.seed} | settings.method
    origin = group.pop("endmembers", None)
    if origin is None:
        count = settings.n_clusters
        if count is None:
            count = group.get("n_endmembers") or true_count or len(class_ids(scene)) or "auto"
        if count == "auto":
            raise InputError(
                "Unmixing does not estimate the number of materials. Give it as n_clusters=N, or give their "
                "spectra as method=unmix method.endmembers=FILE."
            )
        return Setup(build(group | {"n_endmembers": count}))

    if not isinstance(origin, str) or origin in ("truth", "extract"):
        raise InputError(
            "For unmixing, method.endmembers names a library or a run's folder. Leave it out to find them in the scene."
        )
    method = build(group)
    if "endmembers" not in method.get_params():
        raise InputError("This method finds its own endmembers. To give them, use method=unmix.")
    given = given_endmembers(origin, source, scene)
    count = len(set(given.spectra.classes))
    if settings.n_clusters not in (None, "auto", count):
        raise InputError(f"{origin} has {count} materials, not {settings.n_clusters}. Leave out n_clusters.")
    scale = check_number("endmember_scale", settings.endmember_scale, positive=True)
    method.set_params(endmembers=replace(given.spectra, values=scale * given.spectra.values))
    return Setup(method, given=f"the endmembers come from {origin}", codes=given.codes, colors=given.colors)


def _saved_unmixer(settings: Settings) -> Setup:
    defaults = Unmixer().get_params() | Auto().get_params()
    has_keys = any(value != defaults.get(key) for key, value in settings.method.items() if key != "_target_")
    if (
        settings.n_clusters is not None
        or has_keys
        or not (settings.uses_default_method or settings.uses_an_unmixer)
    ):
        raise InputError("model= applies a saved model as it is. Leave out n_clusters and the method's keys.")
    method = Unmixer.load(str(settings.model), device=settings.device)
    given = "the model's materials were given or named by a person" if has_named_materials(method) else None
    return Setup(method, given=given, is_loaded=True)
