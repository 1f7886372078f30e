"""Filling in what an image leaves unsaid from the files beside it."""

from dataclasses import replace
from pathlib import Path

from hsigraph.io.containers.esri import read_projection
from hsigraph.io.containers.pam import read_pam
from hsigraph.io.inputs import named_in
from hsigraph.io.products import FOLDERS
from hsigraph.io.sidecars.stac import read_stac
from hsigraph.rasters.raster import Raster


def with_sidecars(raster: Raster, image: Path) -> Raster:
    n_bands = raster.shape[2]
    for file in named_in(image.parent, f"{image.name}.aux.xml")[:1]:
        raster = raster.completed(read_pam(file, n_bands))
    raster = raster.completed(read_stac(image, n_bands))
    for product in FOLDERS:
        raster = product.with_metadata(raster, image)
    if raster.georeference and not raster.georeference.crs:
        raster = replace(raster, georeference=replace(raster.georeference, crs=read_projection(image)))
    return raster
