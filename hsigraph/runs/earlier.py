"""A run of an earlier version is shown as it was made, although its file is read better now."""

from dataclasses import replace
from pathlib import Path

from hsigraph.io import SceneFile
from hsigraph.io.blanks import ZERO_EVERYWHERE
from hsigraph.io.folders import likely_bands
from hsigraph.io.formats import open_raster
from hsigraph.io.products.neon import WATER_VAPOUR
from hsigraph.io.selection import chosen_bands
from hsigraph.io.stacks import band_files, stack
from hsigraph.runs.settings import Settings


def as_version_2_read_it(source: SceneFile, settings: Settings) -> SceneFile | None:
    """With the bands and layers that it kept, and without the scale that it missed. None if nothing differs."""
    raster = source.raster
    later_reasons = {ZERO_EVERYWHERE, WATER_VAPOUR} & set(raster.bad_bands)
    if not later_reasons and not raster.was_read_unscaled:
        return None
    raster = replace(
        raster, bad_bands={key: flags for key, flags in raster.bad_bands.items() if key not in later_reasons}
    )
    folder = Path(str(settings.file))
    if folder.is_dir() and "Landsat" in raster.format:
        with_all_layers = stack(folder, likely_bands(band_files(folder)), open_raster)
        raster = with_all_layers if with_all_layers.shape[:2] == raster.shape[:2] else raster
    if source.raster.was_read_unscaled:
        raster = replace(raster, scale=1.0, offset=0.0)
    return replace(source, raster=raster, bands=chosen_bands(raster, settings.bands, settings.wavelengths))
