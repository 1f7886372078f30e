"""What a folder holds before any edit: its runs, its model, and the legend of its map."""

from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.files import FilePath
from hsigraph.methods.auto import storage
from hsigraph.methods.auto.model import Model
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.report.colors import css
from hsigraph.runs.campaign import Campaign
from hsigraph.runs.opening import Run
from hsigraph.runs.records import RECORD
from hsigraph.view.legend import Legend, Lesson
from hsigraph.view.sheet import Sheet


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
        runs = {
            name: Run.open(folder / name, place, f"hsigraph view {folder} file=FOLDER")
            for name, place in places.items()
        }
    if file:
        moved |= {name: run.settings["file"] for name, run in runs.items() if not run.has_a_stand_in}
    return list(runs.values())


def editable_model(folder: Path) -> tuple[Model | None, Sensor | None]:
    """None for another method, and for a model of format 1, which has no hierarchy and cannot learn."""
    if not (folder / "model.npz").exists():
        return None, None
    model, sensor, _ = storage.load(folder)
    return (model, sensor) if isinstance(model, Model) else (None, None)


def first_legend(sheets: list[Sheet], model: Model | None) -> Legend:
    names = sheets[0].run.record["names"]
    colors = list(map(css, sheets[0].run.colors))
    if model is None:
        return Legend.of(list(range(len(names))), names, colors, [], set(), parents=None, count=len(names))
    lessons, firm = [], set()
    if (classifier := model.classifier) is not None:
        firm = set(classifier.priors.isfinite().nonzero()[:, 0].tolist())
        taught = zip(classifier.labels.tolist(), classifier.examples, classifier.leaves.tolist(), strict=True)
        lessons += [Lesson(label, 0, [], [(point, leaf)]) for label, point, leaf in taught]
    for number, sheet in enumerate(sheets):
        if model.pins is not None and sheet.tiles:
            pins = model.pins[model.pins[:, 0] == sheet.tiles.identity]
            for label in pins[:, 3].unique().tolist():
                lessons.append(
                    Lesson(label, number, list(map(tuple, pins[pins[:, 3] == label, 1:3].tolist())), [])
                )
    parents = tuple(model.hierarchy.parents.tolist())
    return Legend.of(
        model.label_of_leaf().tolist(), names, colors, lessons, firm, parents=parents, count=model.n_clusters
    )
