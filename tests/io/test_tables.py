"""Tables of spectra, as people lay them out."""

import csv
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.scenes import striped_scene

from hsigraph import DataWarning, InputError, Scene, read_scene
from hsigraph.io import read_answers
from hsigraph.io.spectra import write_spectra

VALUES = np.random.default_rng(0).integers(300, 3000, (9, 10)).tolist()  # counts, in the range of wavelengths
NM = [400 + 50 * band for band in range(10)]
BANDS = [f"b{band}" for band in range(10)]
NAMED = [[f"leaf {i}", *row] for i, row in enumerate(VALUES)]
NUMBERED = [[i, *row] for i, row in enumerate(VALUES)]
DOWN = np.transpose([NM, *VALUES]).tolist()

# Each has its rows, whether it gives the wavelengths, and what its warning names.
LAYOUTS = {
    "bare": (VALUES, False, None),
    "numbers on top": ([NM, *VALUES], True, "line 1"),
    "a unit in a title": ([["18 µm sieve", *NM], *NUMBERED], True, "sieve"),
    "with units": ([[f"{nm / 1000} µm" for nm in NM], *VALUES], True, None),
    "from R": ([[f"X{nm}" for nm in NM], *VALUES], True, None),
    "pandas": ([["", *NM], *NUMBERED], True, "column 1"),
    "pandas with no names": ([["", *range(10)], *NUMBERED], False, "column 1"),
    "described": (
        [["ID", *BANDS, "x", "y", "label", "Total"], *[[*r, 5, 6, 1, 9] for r in NUMBERED]],
        False,
        "ID, x, y, label, Total",
    ),
    "measured beside": (
        [["sample", *NM, "moisture"], *[[*row, 0.3] for row in NUMBERED]],
        True,
        "sample, moisture",
    ),
    "totals": ([["name", *NM], *NAMED, ["Total", *np.sum(VALUES, 0).tolist()]], True, "line 11 .Total"),
    "types": ([["", *NM], ["string"] + ["continuous"] * 10, ["meta"], *NAMED], True, "column 1"),
    "preamble": ([["Leaves"], ["Exposure", 10], BANDS, ["counts"] * 10, *VALUES], False, None),
    "down": ([["Wavelength (nm)", *(row[0] for row in NAMED)], *DOWN], True, None),
    "down, numbered": ([["wavelength", *range(1, 10), "mean"], *[[*row, 1] for row in DOWN]], True, "mean"),
    "down, bare": (DOWN, True, "first column"),
}


def save(name, rows):
    if name.endswith("xlsx"):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(name)
    else:
        with Path(name).open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows(rows)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(("rows", "has_wavelengths", "note"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(name, rows, has_wavelengths, note):
    save(name, rows)
    with pytest.warns(DataWarning, match=note) if note else warnings.catch_warnings(action="error"):
        scene = read_scene(name)
    np.testing.assert_array_equal(scene.cube[:, 0], VALUES)
    assert scene.wavelengths == pytest.approx(NM) if has_wavelengths else scene.wavelengths is None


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
