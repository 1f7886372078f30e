"""Spectral libraries, as they are handed round."""

import logging
from pathlib import Path

import numpy as np
import pytest
from spectral.io.envi import SpectralLibrary
from support.instruments import INSTRUMENTS, NAMES, NM, SOIL, VALUES, columns, ecostress, measured, usgs
from support.tables import save

from hsigraph import DataWarning, InputError, Scene
from hsigraph.io import Library, read_endmembers, read_spectra

BANDS = np.arange(450, 2401, 75)
SCENE = Scene.from_array(measured(BANDS), wavelengths=BANDS)


def assert_names_the_scene(path, names=NAMES):
    library = Library(path, SCENE)
    best = [library.suggest(spectrum)[0] for spectrum in SCENE.cube[: len(names), 0]]
    assert [found.name for found in best] == names
    assert max(found.angle for found in best) < 0.02


@pytest.mark.parametrize(("suffix", "text", "stored"), INSTRUMENTS.values(), ids=INSTRUMENTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.filterwarnings("ignore:.*left out line")
def test_an_instrument_s_file(suffix, text, stored, newline):
    Path(f"soil.{suffix}").write_text(text, newline=newline)
    found = read_spectra(f"soil.{suffix}")
    order = found.wavelengths.argsort()
    np.testing.assert_allclose(found.wavelengths[order], NM)
    np.testing.assert_allclose(found.values[:, order], [stored])
    assert found.names == ["soil"]


def test_a_folder_of_different_instruments_has_one_scale():
    Path("library").mkdir()
    # That file does not say that it holds percentages.
    files = [file for maker, file in INSTRUMENTS.items() if maker != "Ocean Optics"]
    for number, (suffix, text, _) in enumerate(files):
        Path(f"library/{number}.{suffix}").write_text(text)
    with pytest.warns(DataWarning, match="left out line"):
        found = read_endmembers("library", SCENE)
    np.testing.assert_allclose(found.values, [SCENE.cube[0, 0]] * len(files), atol=1e-3)


def test_a_folder_is_named_by_its_files_and_says_what_it_left_out(caplog):
    Path("library").mkdir()
    Path("library/a.spectrum.txt").write_text(ecostress("soil", SOIL))
    finer = np.arange(350, 2500, 7)
    save(
        "library/green leaf.csv",
        [["Wavelength", "Reflectance"], *zip(finer, measured(finer)[1], strict=True)],
    )
    Path("library/shale.spectrum.txt").write_text(columns(NM / 1000, VALUES[2]))
    Path("library/a.ancillary.txt").write_text("Name: soil\nSiO2 61.2 0.3\n")
    Path("library/notes.txt").write_text("Measured in May.")
    with pytest.warns(DataWarning, match="Left out notes.txt of"), caplog.at_level(logging.INFO, "hsigraph"):
        assert_names_the_scene("library")
    assert "3 spectra" in caplog.text


@pytest.mark.parametrize("place", ["library", "library/ChapterS_Soils"])
def test_usgs_spectra_take_their_spectrometer_s_wavelengths(place):
    Path(place).mkdir(parents=True)
    spectrum = Path(place, "splib07a_soil_ASDFRa_AREF.txt")
    spectrum.write_text(usgs("soil       ASDFRa AREF", [-1.23e34, -1.23e34, *SOIL[2:]]))
    with pytest.raises(InputError, match="no wavelengths"):
        Library(spectrum, SCENE)
    Path("library/splib07a_Wavelengths_ASD.txt").write_text(usgs("Wavelengths ASD", NM / 1000))
    Path("library/splib07a_Wavelengths_BECK.txt").write_text(usgs("Wavelengths BECK", NM / 900))
    Path("library/splib07a_Bandpass_(FWHM)_ASDFR.txt").write_text(usgs("Bandpass", 0.01 + 0 * NM))
    for path in (spectrum, "library"):
        np.testing.assert_allclose(read_spectra(path).values, [[np.nan, np.nan, *SOIL[2:]]])
        assert_names_the_scene(path, ["soil"])


@pytest.mark.parametrize(("axis", "scale"), [("Wavelength", 1), ("X Axis", 1000), ("Wavelength (nm)", 1)])
def test_envi_s_plots(axis, scale):
    titles = [axis, "soil~~2", "green leaf~~255,0,0", "shale"]
    heading = "".join(f"Column {i}: {title}\n" for i, title in enumerate(titles, 1))
    body = columns(NM / scale, *VALUES, delimiter="  ")
    Path("plot.txt").write_text(f"ENVI ASCII Plot File [Mon Jan 01 00:00:00 2024]\n{heading}{body}")
    assert_names_the_scene("plot.txt")


@pytest.mark.parametrize("name", ["a.sli", "a.csv"])
def test_bad_bands_do_not_count(name):
    is_good = (NM < 1350) | (NM > 1450)
    noisy = np.where(is_good, VALUES, 9)
    header = {"wavelength": NM.tolist(), "spectra names": NAMES, "bbl": is_good.astype(int).tolist()}
    SpectralLibrary(noisy, header).save("a")
    save("a.csv", [["wavelength", "bbl", *NAMES], *np.transpose([NM, is_good, *noisy])])
    assert_names_the_scene(name)
    assert read_endmembers(name, SCENE).values.max() < 1
    np.testing.assert_array_equal(np.isfinite(read_spectra(name).values), [is_good] * 3)


def test_fractions_that_reach_the_far_infrared_are_micrometres():
    far = np.pad(VALUES, [(0, 0), (0, 3)], constant_values=0.1)
    save("a.csv", [["wavelength", *NAMES], *np.transpose([[*NM / 1000, 20, 110, 200], *far])])
    assert_names_the_scene("a.csv")


@pytest.mark.filterwarnings("ignore:.*every other column")
@pytest.mark.parametrize(
    "heading",
    [
        [[cell for name in NAMES for cell in ("Wavelength (nm)", name)]],
        [["wavelength", "soil", "wavelength.1", "green leaf", "wavelength.2", "shale"]],
        [[cell for name in NAMES for cell in (name, "")], ["Wavelength (nm)", "%R"] * 3],
        [[cell for name in NAMES for cell in ("x", name)]],
    ],
)
def test_each_spectrum_may_have_its_own_wavelengths(heading):
    axes = [NM, np.arange(350, 2500, 13), NM[::-1] - 20]
    pairs = [line for i, axis in enumerate(axes) for line in (axis, measured(axis)[i])]
    rows = [[line[i] if i < len(line) else "" for line in pairs] for i in range(len(axes[1]))]
    save("a.csv", [*heading, *rows])
    assert_names_the_scene("a.csv")


def test_a_long_library_with_its_own_wavelengths():
    axes = [NM, NM + 7, np.arange(350, 2500, 13)]
    rows = [[nm, measured(nm)[i], NAMES[i]] for i, axis in enumerate(axes) for nm in axis]
    save("a.csv", [["wavelength", "reflectance", "material"], *rows])
    assert_names_the_scene("a.csv")


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("title", ["Name", "material", "what it is"])
@pytest.mark.parametrize("place", [0, 1, 2, len(NM) + 2])
def test_the_name_may_be_in_any_column(title, place):
    rows = [["id", "date", *NM], *[[i + 1, f"2024-05-0{i + 1}", *row] for i, row in enumerate(VALUES)]]
    save(
        "a.csv", [[*row[:place], name, *row[place:]] for name, row in zip([title, *NAMES], rows, strict=True)]
    )
    assert_names_the_scene("a.csv")


def test_numbered_bands_are_no_names():
    save("a.csv", [[f"band_{i}" for i in range(len(NM))], *VALUES])
    found = read_spectra("a.csv")
    assert (found.values.tolist(), found.names) == (VALUES.tolist(), [])


def test_thousands_do_not_turn_a_library_on_its_side():
    save(
        "a.csv",
        [
            ["name", *(f"{nm:,}" for nm in NM)],
            *[[name, *row] for name, row in zip(NAMES, VALUES, strict=True)],
        ],
    )
    assert_names_the_scene("a.csv")


def test_a_class_may_have_several_spectra():
    classes = ["soil", "soil", "leaf"]
    save("columns.csv", [["nm", *classes], *np.transpose([NM, *VALUES])])
    save("pandas.csv", [["nm", "soil", "soil.1", "leaf"], *np.transpose([NM, *VALUES])])
    save(
        "rows.csv",
        [["name", "class", *NM], *[[*own, *row] for *own, row in zip("abc", classes, VALUES, strict=True)]],
    )
    for name, kind, values in zip("abc", classes, VALUES, strict=True):
        Path("library", kind).mkdir(parents=True, exist_ok=True)
        Path("library", kind, f"{name}.txt").write_text(columns(NM, values))
    for path in ("columns.csv", "pandas.csv", "rows.csv"):
        assert read_spectra(path).classes == read_endmembers(path, SCENE).classes == classes
    assert read_spectra("rows.csv").names == ["a", "b", "c"]
    assert (read_spectra("library").names, read_spectra("library").classes) == (
        ["c", "a", "b"],
        classes[::-1],
    )
    assert [found.name for found in Library("columns.csv", SCENE).suggest(SCENE.cube[1, 0])] == [
        "soil",
        "leaf",
    ]


def test_an_axis_of_another_kind_is_not_compared_in_silence():
    save("a.csv", [["Raman shift (cm-1)", *NAMES], *np.transpose([NM, *VALUES])])
    for read in (Library, read_endmembers):
        with pytest.warns(DataWarning, match="rel. 1/cm.* nm"):
            read("a.csv", SCENE)


def test_what_is_no_library_is_refused():
    Path("library").mkdir()
    with pytest.raises(InputError, match="no spectra"):
        read_spectra("library")
    Path("library/a.asd").write_bytes(b"as7\0\1\2")
    with pytest.raises(InputError, match="Export it as text"):
        read_spectra("library")
