"""Tables of spectra, as people lay them out."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from support.layouts import BANDS, DOWN, LAYOUTS, LONG, NAMED, NAMES, NM, NUMBERED, PLACED, VALUES
from support.scenes import striped_scene
from support.tables import lines, save

from hsigraph import DataWarning, InputError, Scene, read_scene
from hsigraph.io import read_answers
from hsigraph.io.spectra import write_spectra


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(("rows", "has_wavelengths", "note"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(name, rows, has_wavelengths, note):
    save(name, rows)
    with pytest.warns(DataWarning, match=note) if note else warnings.catch_warnings(action="error"):
        scene = read_scene(name)
    np.testing.assert_array_equal(scene.cube[:, 0], VALUES)
    assert scene.wavelengths == pytest.approx(NM) if has_wavelengths else scene.wavelengths is None


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
@pytest.mark.parametrize("mark", ["# ", "#", "% ", ""])
def test_a_heading_as_numpy_writes_it(delimiter, mark):
    np.savetxt(
        "a.txt", PLACED, delimiter=delimiter, header=delimiter.join(map(str, ["x", "y", *NM])), comments=mark
    )
    scene = read_scene("a.txt")
    assert (scene.cube[:, 0].tolist(), scene.wavelengths.tolist()) == (VALUES, NM)


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize(
    ("delimiter", "marks"),
    [(",", ",."), (";", ".,"), (";", "\u202f,"), (";", "'."), ("\t", ",."), ("\t", ".,"), ("\t", " ,")],
)
def test_thousands_in_any_convention(delimiter, marks, decimals):
    def written(value):
        return f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks))

    wavelengths = [2 * nm for nm in NM]
    rows = [list(map(written, row)) for row in (wavelengths, *VALUES)]
    save("a.csv", [[name, *row] for name, row in zip(["name", *NAMES], rows, strict=True)], delimiter)
    scene = read_scene("a.csv")
    assert (scene.cube[:, 0].tolist(), scene.wavelengths.tolist()) == (VALUES, wavelengths)


def test_three_decimals_are_not_taken_for_thousands():
    save(
        "a.csv", [BANDS, *[[f"{value / 1000:.3f}".replace(".", ",") for value in row] for row in VALUES]], ";"
    )
    np.testing.assert_allclose(1000 * read_scene("a.csv").cube[:, 0], VALUES, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize(
    "cell", ["#DIV/0!", "#WERT!", "#N/A", "inf", "-Inf", "1.#INF", "NA", "nan", "-1.23e34"]
)
@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("heading", [[], [BANDS], [NM]])
def test_a_failed_cell_masks_its_own_spectrum_and_no_row_is_lost(cell, delimiter, heading):
    rows = [[cell] * 10, [cell, *VALUES[1][1:]], *VALUES[2:-1], [cell] * 10]
    save("a.csv", [*heading, *rows], delimiter)
    scene = read_scene("a.csv")
    assert scene.valid[:, 0].tolist() == [False] * 2 + [True] * 6 + [False]
    assert scene.cube[2:-1, 0].tolist() == VALUES[2:-1]


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize("heading", [BANDS, NM])
@pytest.mark.parametrize("first", [[""] * 10, [""] * 9 + [5]])
def test_a_first_spectrum_with_blanks_is_kept_or_named(heading, first):
    save("a.csv", [["name", *heading], ["leaf 0", *first], *NAMED[1:]])
    if any(first):
        assert read_scene("a.csv").valid[:, 0].tolist() == [False] + [True] * 8
    else:
        with pytest.warns(DataWarning, match="line 2 .leaf 0"):
            assert read_scene("a.csv").shape[0] == 8


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize(
    "heading", ["#X\t\t#Y\t\t#Wave\t\t#Intensity\n", "x\ty\tRaman shift (cm-1)\tcounts\n"]
)
def test_a_long_table_with_coordinates_is_an_image(heading):
    cube = np.reshape(VALUES[:6], (2, 3, 10))
    shifts = NM[::-1]
    rows = [[0.5 * x, y - 4, shifts[band], cube[y, x, band]] for x, y, band in np.ndindex(3, 2, 10)]
    Path("map.txt").write_text(heading + lines(rows))
    scene = read_scene("map.txt")
    assert (scene.cube.tolist(), scene.wavelengths.tolist()) == (cube.tolist(), shifts)
    assert (scene.is_table, scene.wavelength_unit) == (False, "rel. 1/cm")


@pytest.mark.filterwarnings("error::hsigraph.DataWarning")
def test_a_row_of_units_with_a_raman_shift_needs_no_warning():
    rows = [["X-Axis", "a", "b", "c"], ["rel. 1/cm", *["CCD cts"] * 3], *zip(NM, *VALUES[:3], strict=True)]
    Path("map.txt").write_text(lines(rows))
    assert read_scene("map.txt").wavelength_unit == "rel. 1/cm"


def test_spectra_with_their_own_wavelengths_are_interpolated_where_all_have_values():
    save("a.csv", [["nm", "a", "nm", "b"], [400, 4, 450, 9], [500, 5, 550, 11], [600, 6, 650, 13]])
    with pytest.warns(DataWarning, match="interpolated"):
        scene = read_scene("a.csv")
    assert scene.wavelengths.tolist() == [450, 500, 550, 600]
    assert scene.cube[:, 0].tolist() == [[4.5, 5, 5.5, 6], [9, 10, 11, 12]]


REFUSED = {
    "two columns of values": (
        lines([["id", "nm", "dry", "wet"], *[[*row, row[-1] + 1] for row in LONG]]),
        "dry, wet. Keep one",
    ),
    "a misspelt name": (
        lines([["id", "nm", "value"], ["laef 0", *LONG[0][1:]], *LONG[1:]]),
        "line 2.*one band",
    ),
    "a blank wavelength": (lines([["id", "nm", "value"], ["leaf 0", "", 5], *LONG[1:]]), "line 2.*blank"),
    "a failed wavelength": (lines([["nm", *NAMES], ["#REF!", *DOWN[0][1:]], *DOWN[1:]]), "line 2.*blank"),
    "thousands without quotes": (
        lines([BANDS, *[[f"{v:,}" for v in row] for row in VALUES]], ","),
        "more cells",
    ),
    "decimal commas without quotes": (
        lines([["nm", "soil"], *[[nm, "0,25"] for nm in NM]], ","),
        "more cells",
    ),
    "an open quote": ('name,400,500\n"soil,1,2\nleaf,3,4\n', "quote near line 2"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_ambiguous_is_refused(text, message):
    Path("a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_scene("a.csv")


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize(
    ("rows", "ids"),
    [
        (
            [["class", *NM, "Sample ID"], *[["oak", *row, f"00{i}"] for i, *row in NUMBERED]],
            [f"00{i}" for i in range(9)],
        ),
        ([["", *NM], *[[10 + i, *row] for i, *row in NUMBERED]], [str(10 + i) for i in range(9)]),
        (NAMED, NAMES),
        (LAYOUTS["down"][0], NAMES),
        (LAYOUTS["long"][0], NAMES),
        ([["class", *NM], *[["oak", *row] for row in VALUES]], []),
    ],
)
def test_samples_keep_their_ids(rows, ids):
    save("a.csv", rows)
    assert list(read_scene("a.csv").sample_ids) == ids
    assert list(read_scene("a.csv", crop=[2, 8, 0, 1]).window(slice(1, 3)).sample_ids) == ids[3:5]


@pytest.mark.filterwarnings("error::hsigraph.DataWarning")
def test_a_column_of_ids_is_not_said_to_be_left_out():
    save("a.csv", [["id", *NM], *[[name, *row] for name, row in zip(NAMES, VALUES, strict=True)]])
    assert list(read_scene("a.csv").sample_ids) == NAMES


def test_a_few_bare_wavelengths_are_known_by_their_even_steps_or_else_doubted():
    values = [900, 300, 800, 500, 700]
    save("a.csv", zip(NM, values, strict=False))
    with pytest.warns(DataWarning, match="first column is taken as wavelengths"):
        assert read_scene("a.csv").cube.ravel().tolist() == values
    save("a.csv", zip([443, 490, 560, 665, 842], values, strict=True))
    with pytest.warns(DataWarning, match="first column is taken as values"):
        assert read_scene("a.csv").shape == (5, 1, 2)


def test_rising_spectra_are_not_taken_for_a_heading():
    save("a.csv", np.sort(VALUES).tolist())
    with pytest.warns(DataWarning, match="line 1 is taken as a spectrum"):
        assert read_scene("a.csv").shape == (9, 1, 10)


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
def test_four_bands_under_their_wavelengths_and_a_truth_as_pandas_saves_it():
    save("a.csv", [[490, 560, 665, 842], *[[900, 300 + i, 800, 500] for i in range(9)]])
    save("truth.csv", [["", 0], *[[i, 1 + i % 2] for i in range(9)]])
    scene = read_scene("a.csv", truth="truth.csv")
    assert (scene.wavelengths.tolist(), scene.truth.sum()) == ([490, 560, 665, 842], 13)


def test_empty_cells_mask_their_row_and_words_are_refused():
    save("a.csv", [BANDS, ["", *VALUES[0][1:]], [*VALUES[1][:-1], "NA"], *VALUES[2:]])
    with warnings.catch_warnings(action="ignore"):
        assert read_scene("a.csv").valid[:, 0].tolist() == [False] * 2 + [True] * 7
    save("a.csv", [BANDS, *VALUES, ["l2", *VALUES[0][1:]]])
    with pytest.raises(InputError, match="line 11: 'l2'"):
        read_scene("a.csv")


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
def test_a_label_column_is_a_truth():
    save("a.csv", [[*NM, "species"], *[[*row, ("oak", "ash", "")[i % 3]] for i, row in enumerate(VALUES)]])
    scene = read_scene("a.csv", truth="a.csv", truth_variable="species")
    assert (scene.truth[:, 0].tolist(), scene.class_names) == ([2, 1, 0] * 3, {1: "ash", 2: "oak"})


@pytest.mark.parametrize("wavelengths", [NM, None])
def test_a_run_s_spectra_read_back(wavelengths):
    scene = Scene.from_array(VALUES, wavelengths=wavelengths)
    write_spectra(Path("spectra.csv"), np.float32(VALUES), scene, [f"cluster {i}" for i in range(9)])
    np.testing.assert_array_equal(read_scene("spectra.csv").cube, scene.cube)
    np.testing.assert_array_equal(read_scene("spectra.csv").wavelengths, scene.wavelengths)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["трава", "вода", "почва"]),
        ("cp1251", ["Лес", "Пашня"]),
        ("gbk", ["草地", "水体", "土壤"]),
        ("cp932", ["草地", "水", "土壌"]),
        ("cp932", ["アスファルト", "たんぼ"]),
        ("cp949", ["잔디", "물", "토양"]),
        ("cp1252", ["forêt", "été", "Größe"]),
    ],
)
def test_legacy_encodings_are_read_and_the_guess_is_shown(encoding, names):
    Path("a.csv").write_text(
        "row;column;class\n" + "".join(f"{i};0;{n}\n" for i, n in enumerate(names)), encoding
    )
    with pytest.warns(DataWarning, match=f"not UTF-8.*{names[0]}"):
        assert list(read_answers("a.csv", striped_scene()).values()) == names
