"""A campaign's first step: check its files, and fit its model. What is already there for the same input is kept."""

import json
import logging
import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hsigraph.campaigns.folder import SHARED_FILES, Campaign, Member, folder_names
from hsigraph.errors import InputError, check_number
from hsigraph.io import SceneFile, open_scene
from hsigraph.io.answers import read_shared_answers
from hsigraph.io.containers.envi_header import find_pair
from hsigraph.io.sources import digest_of, has_changed
from hsigraph.methods import Auto, Unmixer
from hsigraph.models import Bands, SceneSample, sample_scene
from hsigraph.records import EDITS, MODEL, PLAN, REVIEW, write_whole
from hsigraph.report import AnswerReport
from hsigraph.runs import Settings, fingerprint, library_of, remove_abandoned, set_aside
from hsigraph.scene import Scene

logger = logging.getLogger(__name__)

MethodMaker = Callable[[Scene, SceneFile], Auto | Unmixer]
"""Gives the campaign's method, for a sample of its first file and that file."""


def distinct_images(files: Sequence[Path]) -> list[Path]:
    """Each image once. A header and its data file are one image."""

    def data_file(file: Path) -> Path:
        try:
            return find_pair(file)[1].resolve() if file.is_file() else file
        except (InputError, OSError):
            return file

    return list({data_file(file): file for file in files}.values())


def plan(
    folder: Path,
    files: Sequence[Path],
    settings: Settings,
    method_for: MethodMaker,
    *,
    command: str,
    notes: list[str],
    explain: Callable[[Exception], str],
) -> None:
    """Leave the model and campaign.json in the folder.

    The method is fitted here, unless the settings name a saved model. ``notes`` is the list in which the caller
    collects warnings meanwhile. ``explain`` words the error of a file that cannot be read.
    """
    stamp = _fingerprint(settings, files)
    names = folder_names(files)
    members = [Member(name, str(file), _digest(file)) for name, file in zip(names, files, strict=True)]
    earlier = Campaign.load(folder)
    changed = None
    if earlier and earlier.fingerprint == stamp and (folder / MODEL).exists():
        pairs = zip(earlier.members, members, strict=True)
        changed = [old for old, new in pairs if has_changed(Path(new.file), old.digest, new.digest)]
        if not changed:
            logger.info("Going on with the model in %s", folder)
            return

    sources, samples = _sample_members(members, settings, explain)
    if earlier and changed and all(old.problem for old in changed) and (folder / EDITS).exists():
        logger.info("Keeping the model in %s, since its classes have been edited", folder)
        replace(earlier, members=members).save(folder)
        return

    library_of(settings, sources[0], samples[0].scene)  # a bad library should stop us now, and not each job
    method = method_for(samples[0].scene, sources[0])
    review = None
    if settings.answers and isinstance(method, Auto):
        answers = read_shared_answers(settings.answers, sources, settings.answers_variable)
        review = AnswerReport(method.set_params(answers=answers), sources, answers)
    if settings.model is None:
        logger.info("Fitting one model to %d files", len(sources))
        # If files were left out, the rest share the sample among fewer, and so are sampled again.
        method.fit_model(samples if len(samples) == len(members) else sources)
        found = (
            f"{method.n_clusters_} clusters"
            if isinstance(method, Auto)
            else f"{len(method.names_)} materials"
        )
        logger.info("%s, from %d bands", found, method.n_features_in_)
    new_model = folder / f".{MODEL}"
    method.save(new_model)
    earlier_runs = [member.name for member in earlier.members] if earlier else []
    for name in earlier_runs:
        remove_abandoned(folder / name)
    set_aside(folder, PLAN, [*SHARED_FILES, *earlier_runs])
    new_model.replace(folder / MODEL)
    if review:
        write_whole(folder / REVIEW, json.dumps(review.record(), indent=2))
        review.write_contradicted(folder)
    Campaign(members, stamp, command, list(dict.fromkeys(notes))).save(folder)


def _fingerprint(settings: Settings, files: Sequence[Path]) -> str:
    """Of all that decides the model but the members' contents, for which each has its own digest."""
    of_the_model = [
        settings.n_clusters,
        settings.seed,
        settings.method,
        settings.preprocess,
        settings.block_gb,
    ]
    if settings.answers:
        of_the_model.append(settings.answers_variable)
    if endmembers := settings.method.get("endmembers"):
        of_the_model.append(settings.endmember_scale)
    shared_inputs = (
        settings.mask,
        settings.white,
        settings.dark,
        settings.model,
        settings.answers,
        endmembers,
    )
    digests = [_digest(Path(str(name)).expanduser()) for name in shared_inputs if name]
    return fingerprint([of_the_model, settings.reading_options, list(map(str, files)), digests])


def _digest(file: Path) -> str | None:
    try:
        return digest_of(file)
    except (InputError, OSError):  # opening it will say why
        return None


def _sample_members(
    members: list[Member], settings: Settings, explain: Callable[[Exception], str]
) -> tuple[list[SceneFile], list[SceneSample]]:
    """The files that can be read and are from the commonest sensor. Each other member is given its problem."""
    block_gb = check_number("block_gb", settings.block_gb, positive=True)
    sources = {}
    samples = {}
    for member in members:
        try:
            with warnings.catch_warnings(action="ignore"):  # its own job will give them
                source = open_scene(member.file, **settings.reading_options)
                sample = sample_scene(source, len(members))
            if not sample.scene.valid.any():
                raise InputError("It has no valid pixel. Check the no-data value, the mask and the bands.")
        except Exception as error:
            member.problem = explain(error)
            continue
        member.cuts = _block_cuts(source, block_gb)
        sources[member.name] = source
        samples[member.name] = sample
    if not samples:
        raise InputError(f"None of the files can be read. {members[0].problem}")

    scenes = [sample.scene for sample in samples.values()]
    band_counts = Counter(scene.n_file_bands for scene in scenes)
    usual_bands = Bands.of_scene(max(scenes, key=lambda scene: band_counts[scene.n_file_bands]))
    for member in members:
        try:
            if not member.problem:
                usual_bands.places_in(samples[member.name].scene)
        except InputError:
            member.problem = "It is from another sensor than the rest. Run it in a campaign of its own."
    sound = [member.name for member in members if not member.problem]
    return [sources[name] for name in sound], [samples[name] for name in sound]


def _block_cuts(source: SceneFile, block_gb: float) -> list[int]:
    """The rows that bound equal blocks of at most ``block_gb``; none for a file that fits in one."""
    n_bytes = math.prod(source.shape) * source.raster.dtype.itemsize
    n_blocks = math.ceil(n_bytes / block_gb / 1e9)
    if n_blocks <= 1:
        return []
    return sorted({source.shape[0] * block // n_blocks for block in range(n_blocks + 1)})
