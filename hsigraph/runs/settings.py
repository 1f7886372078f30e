"""A run's settings, from the command's config or from a stored record."""

from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self

from hsigraph.errors import InputError, check_choice, check_number, require_extra
from hsigraph.features.preprocessing import Steps, checked_steps
from hsigraph.metrics import BY_NAME_TITLES, SCORE_TITLES

Group = dict[str, Any]
"""A class or function, named by ``_target_``, and its arguments. Each has its own, so they have no common type."""

CUBE_NAMES = {"geotiff": "restored.tif", "envi": "restored.img"}
_UNMIXERS = ("hsigraph.methods.Unmixer", "hsigraph.methods.VCA", "hsigraph.methods.NFINDR")
_READING_PATHS = ("truth", "mask", "white", "dark")
_READING_OPTIONS = (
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


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys of ``conf/config.yaml``, which describes them. The defaults serve a record from before a key existed."""

    file: str | None = None
    truth: str | None = None
    true_endmembers: str | None = None
    n_clusters: int | str | None = None
    device: str = "auto"
    seed: int = 0
    model: str | None = None
    report: bool | None = None
    preprocess: Steps = None

    library: str | None = None
    library_measure: str = "angle"
    polygons: bool = False
    min_area: float = 0

    crop: list[int] | None = None
    bands: str | list[int] | None = None
    wavelengths: str | None = None
    mask: str | None = None
    no_data: float | None = None
    band_axis: int | None = None
    variable: str | None = None
    truth_variable: str | None = None
    mask_variable: str | None = None
    answers_variable: str | list[str] | None = None
    calibrate: bool = False
    white: str | None = None
    dark: str | None = None

    restored_format: str = "geotiff"
    endmember_scale: float = 1
    corrupt: dict[str, float]

    block_gb: float = 8
    part: list[int] | None = None

    objective: str = "oa"
    cache_gb: float = 2
    patch: int | None = None
    patch_grid: list[int]

    scene: Group = field(default_factory=dict)
    method: Group
    restore: Group = field(default_factory=dict)

    others: dict[str, Any]  # a sweep's summary, and any keys that the user added

    @classmethod
    def from_dict(cls, config: dict[str, Any]) -> Self:
        names = {own.name for own in fields(cls)} - {"others"}
        known = {key: value for key, value in config.items() if key in names}
        others = {key: value for key, value in config.items() if key not in names}
        return cls(**known, others=others)

    def to_dict(self) -> dict[str, Any]:
        """The config that these came from. It has no key for a group that was not chosen."""
        config = asdict(self)
        others = config.pop("others")
        for group in ("scene", "restore"):
            if not config[group]:
                del config[group]
        return config | others

    def check(self) -> None:
        """Refuse now what would otherwise fail after a long fit."""
        check_choice("objective", self.objective, SCORE_TITLES | BY_NAME_TITLES)
        check_choice("restored_format", self.restored_format, CUBE_NAMES)
        checked_steps(self.preprocess)
        if self.answers_variable is not None and not self.answers:
            raise InputError("answers_variable names a column of the answers. Add method.answers=FILE.")
        if self.polygons:
            require_extra("vector", "polygons=true")
            check_number("min_area", self.min_area)

    def without_the_fit(self) -> Self:
        """For applying the model that these settings made."""
        method = (
            {"_target_": self.method["_target_"]} if self.uses_an_unmixer else self.method | {"answers": None}
        )
        return replace(self, n_clusters=None, preprocess=None, method=method, answers_variable=None)

    @property
    def answers(self) -> str | None:
        """The file of answers, if the method is given one."""
        return str(path) if (path := self.method.get("answers")) else None

    @property
    def preprocessing_steps(self) -> list[str]:
        return checked_steps(self.preprocess)

    @property
    def uses_default_method(self) -> bool:
        return self.method["_target_"] == "hsigraph.methods.Auto"

    @property
    def uses_an_unmixer(self) -> bool:
        return self.method["_target_"] in _UNMIXERS

    @property
    def alters_the_cube(self) -> bool:
        return bool(self.restore) or any(self.corrupt.values())

    @property
    def reading_options(self) -> dict[str, Any]:
        """The arguments of ``open_scene``."""
        paths = {key: str(path) for key in _READING_PATHS if (path := getattr(self, key)) is not None}
        return paths | {key: getattr(self, key) for key in _READING_OPTIONS}
