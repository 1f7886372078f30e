"""A spectral axis keeps its unit, unless it holds wavelengths."""

from pathlib import Path

import numpy as np
import pytest
from support.files import envi

from hsigraph import read_scene
from hsigraph.io import open_scene
from hsigraph.rasters.units import axis_title, spectral_axis
from hsigraph.report.plots import along_the_spectrum


@pytest.mark.parametrize(
    ("stated", "factor", "unit"),
    [
        ("Nanometers", 1, "nm"),
        ("\u00b5m", 1e3, "nm"),
        ("Centimeters", 1e7, "nm"),
        ("\u00c5", 0.1, "nm"),
        ("rel. 1/cm", 1, "rel. 1/cm"),
        ("Raman shift (cm-1)", 1, "rel. 1/cm"),
        ("RamanShift", 1, "rel. 1/cm"),
        ("Energy (eV)", 1, "eV"),
        ("GHz", 1, "GHz"),
        ("m/z", 1, "m/z"),
    ],
)
def test_only_wavelengths_become_nanometres(stated, factor, unit):
    values = np.array([400.0, 500.0])
    axis = spectral_axis(values, stated)
    np.testing.assert_allclose(axis.wavelengths, values * factor)
    assert axis.wavelength_unit == spectral_axis(axis.wavelengths, axis_title(unit)).wavelength_unit == unit


def test_wavenumbers_are_converted_only_where_they_must_be_of_light():
    assert spectral_axis([4000, 1000], "cm\u207b\u00b9").wavelengths.tolist() == [2500, 10_000]
    assert spectral_axis([-50, 0, 1000], "cm-1").wavelength_unit == "1/cm"


def test_the_unit_reaches_the_scene_and_its_charts(cube):
    envi(Path("map.hdr"), cube)
    shifts = 100.5 + 10 * np.arange(cube.shape[2])
    with Path("map.hdr").open("a") as header:
        header.write(f"\nwavelength units = Raman shift\nwavelength = {{{', '.join(map(str, shifts))}}}\n")
    scene = open_scene(read_scene("map.hdr", wavelengths="100-125")).read()
    assert scene.wavelengths.tolist() == [100.5, 110.5, 120.5]
    assert along_the_spectrum(scene, scene.cube[0])[2] == "Raman shift (1/cm)"
