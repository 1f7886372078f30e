"""What a folder holds before any edit: its runs, its model, and the legend of its map."""

from collections.abc import Sequence
from pathlib import Path

from hsigraph.campaigns import Campaign
from hsigraph.errors import InputError
from hsigraph.io.files import FilePath
from hsigraph.methods.unmixing import is_saved_unmixer
from hsigraph.models import Model, StoredModel
from hsigraph.records import RECORD
from hsigraph.report import css
from hsigraph.runs import Run
from hsigraph.teaching import Learner
from hsigraph.view.files import ViewedFile
from hsigraph.view.legend import Legend


def open_runs(
    folder: Path, campaign: Campaign | None, file: FilePath | None, moved: dict[str, str]
) -> list[Run]:
    """``moved`` has the inputs' new places, and gains those that ``file`` gives: for a campaign, their folder."""
    if campaign is None:
        runs = {".": Run.open(folder, file or moved.get("."))}
    else:
        members = [member for member in campaign.sound if (folder / member.name / RECORD).exists()]
        if not members:
            raise InputError(f"No file of the campaign in {folder} has a map yet. Run its command again.")
        places = {m.name: Path(file, Path(m.file).name) if file else moved.get(m.name) for m in members}
        command = f"hsigraph view {folder} file=FOLDER"
        runs = {name: Run.open(folder / name, place, command) for name, place in places.items()}
    if file:
        moved |= {name: str(run.settings.file) for name, run in runs.items() if not run.has_a_stand_in}
    return list(runs.values())


def teachable_model(folder: Path) -> StoredModel | None:
    """None for another method, and for a model of format 1, which has no hierarchy and cannot learn."""
    has_one = (folder / "model.npz").exists() and not is_saved_unmixer(folder)
    stored = StoredModel.load(folder) if has_one else None
    return stored if stored and isinstance(stored.model, Model) else None


def first_legend(
    files: list[ViewedFile], model: Model | None, learner: Learner | None, codes: Sequence[int | None]
) -> Legend:
    """``codes`` are the stored model's. Without any, the run's count as a person's, unless they are 1 to n."""
    names = files[0].run.record["names"]
    colors = list(map(css, files[0].run.colors))
    if all(code is None for code in codes) and files[0].run.codes != list(range(1, len(names) + 1)):
        codes = files[0].run.codes
    if model is None or learner is None:
        return Legend.of(list(range(len(names))), names, colors, n_clusters=len(names), codes=codes)
    priors = [] if model.classifier is None else model.classifier.priors.isfinite().tolist()
    return Legend.of(
        model.label_of_leaf().tolist(),
        names,
        colors,
        n_clusters=model.n_clusters,
        parents=tuple(model.hierarchy.parents.tolist()),
        lessons=learner.lessons_of(model),
        named={label for label, is_finite in enumerate(priors) if is_finite},
        codes=codes,
    )
