"""Damaged and oversized tables give our own errors, and nothing else."""

import random
import warnings
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
from support.instruments import INSTRUMENTS
from support.layouts import LAYOUTS
from support.tables import lines

from hsigraph import DataWarning, InputError, read_scene
from hsigraph.io import libraries, read_spectra
from hsigraph.io.tables import limits
from hsigraph.io.tables.layout import read_spectral_table
from hsigraph.io.tables.opening import open_table

SAMPLES = [
    *(lines(rows, delimiter) for rows, _, _ in LAYOUTS.values() for delimiter in ",\t "),
    *(text for _, text, _ in INSTRUMENTS.values()),
]
PIECES = [
    *',;\t "#\n0-.%=:',
    "",
    "nan",
    "1e308",
    "#DIV/0!",
    "1,234",
    "wavelength",
    "cm-1",
    "x",
    "y",
    "name",
    "bbl",
    "sep=",
]


def damaged(text, rng):
    rows = text.split("\n")
    for _ in range(rng.randint(1, 4)):
        row = rng.choice([0, 1, -2, rng.randrange(len(rows))]) % len(rows)
        place = rng.randint(0, len(rows[row]))
        match rng.randrange(6):
            case 0:
                rows = rows[: row + 1]
            case 1:
                rows.insert(row, rng.choice(rows))
            case 2:
                rows = [line[:place] for line in rows]
            case 3:
                rows[row] = rng.choice(",\t ").join(rng.choices(PIECES, k=rng.randint(0, 12)))
            case _:
                rows[row] = rows[row][:place] + rng.choice(PIECES) + rows[row][place + rng.randint(0, 6) :]
    return "\n".join(rows)


def read_every_way(path):
    """Past the wrapper that turns any error into ours. It returns how many ways gave a result."""
    n_read = 0
    with suppress(InputError):
        for part in read_spectral_table(path, is_library=True).by_wavelengths():
            assert part.wavelengths is None or len(part.wavelengths) == part.values.shape[1]
            assert len(part.names) in (0, len(part.values))
        n_read += 1
    for band_axis in (None, 0, 1):
        with suppress(InputError):
            raster = open_table(path, None, band_axis)
            assert raster.values().size
            assert raster.wavelengths is None or len(raster.wavelengths) == raster.shape[2]
            assert len(raster.sample_ids) in (0, raster.shape[0])
            n_read += 1
    return n_read


def test_a_damaged_table_gives_a_result_or_an_input_error():
    rng = random.Random(0)
    n_read = 0
    for text in 3 * SAMPLES:
        Path("a.txt").write_text(damaged(text, rng), "utf-8")
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", DataWarning)
            n_read += read_every_way(Path("a.txt"))
    assert n_read > len(SAMPLES)


def test_a_file_of_gigabytes_is_refused_unread():
    with Path("a.csv").open("w") as stream:
        stream.write("1,2,3\n" * 1000)
        stream.truncate(2 * 10**9)
    with pytest.raises(InputError, match=r"2\.0 GB.*\.npy"):
        read_scene("a.csv")


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [("1", 2**24 + 1, "a line of over 16 MB"), ("1\n", 5 * 10**6 + 1, "over 5,000,000 lines")],
)
def test_too_much_text_is_refused(piece, count, message):
    Path("a.csv").write_text(piece * count)
    with pytest.raises(InputError, match=message):
        read_scene("a.csv")


def test_one_wide_row_cannot_make_a_small_file_fill_the_memory():
    Path("a.csv").write_text("1," * 50_000 + "\n" + "1,2\n" * 3000)
    with pytest.raises(InputError, match="over 100,000,000 cells"):
        read_scene("a.csv")


def test_a_table_that_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setenv("HSIGRAPH_MEMORY_GB", "0.05")
    Path("a.csv").write_text("1,2,3,4\n" * 200_000)
    with pytest.raises(InputError, match="needs about"):
        read_scene("a.csv")


def test_workbooks_and_folders_have_limits_too(monkeypatch):
    monkeypatch.setattr(limits, "_MOST_LINES", 1500)
    book = openpyxl.Workbook()
    book.active["A5000"] = 1
    book.save("a.xlsx")
    with pytest.raises(InputError, match="over 1,500 lines"):
        read_scene("a.xlsx")

    monkeypatch.setattr(libraries, "_MOST_FILES", 2)
    for name in "abc":
        Path(f"{name}.txt").write_text("400,1\n500,2\n")
    with pytest.raises(InputError, match="over 2 files"):
        read_spectra(".")
