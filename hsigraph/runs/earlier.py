"""A run of an earlier version is shown as it was made, although its file is read better now."""

from dataclasses import replace

from hsigraph.io import SceneFile
from hsigraph.io.blanks import ZERO_EVERYWHERE
from hsigraph.io.products.neon import WATER_VAPOUR
from hsigraph.io.selection import chosen_bands
from hsigraph.runs.settings import Settings


def as_version_2_read_it(source: SceneFile, settings: Settings) -> tuple[SceneFile, list[str]]:
    """With the bands that it kept, and without the scale that it missed; and a note for the user if that differs."""
    raster = source.raster
    bad_bands = {
        reason: flags
        for reason, flags in raster.bad_bands.items()
        if reason not in (ZERO_EVERYWHERE, WATER_VAPOUR)
    }
    if len(bad_bands) == len(raster.bad_bands) and not raster.was_read_unscaled:
        return source, []
    raster = replace(raster, bad_bands=bad_bands)
    if raster.was_read_unscaled:
        raster = replace(raster, scale=1.0, offset=0.0)
    source = replace(source, raster=raster, bands=chosen_bands(raster, settings.bands, settings.wavelengths))
    return source, [
        "An earlier version missed this file's scale or bad bands. Run it again for a better map."
    ]
