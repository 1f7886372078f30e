"""One set of spectra, in the many ways that a table may hold it."""

import numpy as np

VALUES = np.random.default_rng(0).integers(300, 3000, (9, 10)).tolist()  # counts, in the range of wavelengths
NM = [400 + 50 * band for band in range(10)]
BANDS = [f"b{band}" for band in range(10)]
NAMED = [[f"leaf {i}", *row] for i, row in enumerate(VALUES)]
NUMBERED = [[i, *row] for i, row in enumerate(VALUES)]
DOWN = np.transpose([NM, *VALUES]).tolist()
NAMES = [row[0] for row in NAMED]
PLACED = [[10 * i, 7, *row] for i, row in enumerate(VALUES)]
LONG = [[name, nm, value] for name, *row in NAMED for nm, value in zip(NM, row, strict=True)]
DESCRIPTIONS = [["Site", *["north"] * 9], ["Altitude", *range(120, 129)], ["Note", *["clear sky"] * 9]]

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
    "types": ([["", *NM], ["string"] + ["continuous"] * 10, ["meta"], *NAMED], True, "line 3 .meta"),
    "preamble": ([["Leaves"], ["Exposure", 10], BANDS, ["counts"] * 10, *VALUES], False, None),
    "down": ([["Wavelength (nm)", *(row[0] for row in NAMED)], *DOWN], True, None),
    "down, numbered": ([["wavelength", *range(1, 10), "mean"], *[[*row, 1] for row in DOWN]], True, "mean"),
    "down, bare": (DOWN, True, "first column"),
    "heading after #": ([["# x", "y", *NM], *PLACED], True, "x, y"),
    "heading after # and remarks": (
        [["# Leaves"], ["# Exposure: 10"], ["#x", "y", *BANDS], *PLACED],
        False,
        "x, y",
    ),
    "only wavelengths after #": ([[f"# {NM[0]}", *NM[1:]], *VALUES], True, None),
    "a remark that is no heading": (
        [["# dried, sieved"], BANDS, *VALUES[:4], ["# after lunch"], *VALUES[4:]],
        False,
        None,
    ),
    "# as a title": ([["#", *NM], *NUMBERED], True, "#"),
    "names that start with #": (
        [["name", *NM], *[[f"#{i}", *row] for i, *row in NUMBERED]],
        True,
        "like a comment",
    ),
    "one name that starts with #": (
        [["name", *NM], ["#1", *VALUES[0]], *NAMED[1:]],
        True,
        "line 2.*read as data",
    ),
    "a row commented out": ([BANDS, *VALUES, ["#7", *VALUES[0][1:]]], False, "line 11, as a comment"),
    "columns headed 0": ([[0, 0, *NM], *PLACED], True, "column 1, column 2"),
    "a last column headed 0": ([[*NM, 0], *[[*row, 3] for row in VALUES]], True, "left out 0"),
    "a title left blank": ([["x", "", *BANDS], *PLACED], False, "x, column 2"),
    "many descriptions": (
        [["plot", "depth", "pH", "N", "clay", *NM[:]], *[[1, 2, 3, 4, 5, *row] for row in VALUES]],
        True,
        "plot, depth, pH, N, clay",
    ),
    "a word among the ids": (
        [
            ["sample", *(f"{nm} nm" for nm in NM)],
            ["blank", *VALUES[0]],
            *[[i + 1, *row] for i, *row in NUMBERED[1:]],
        ],
        True,
        "left out sample",
    ),
    "described above": ([["File", *NAMES], *DESCRIPTIONS, *DOWN], True, "Site, Altitude, Note"),
    "described above the heading": (
        [*DESCRIPTIONS, ["Wavelength", *NAMES], *DOWN],
        True,
        "Site, Altitude, Note",
    ),
    "described by numbers": ([["Wavelength", *NAMES], DESCRIPTIONS[1], *DOWN], True, "Altitude"),
    "described below": ([["Wavelength", *NAMES], *DOWN, *DESCRIPTIONS], True, "Altitude"),
    "long": ([["sample", "wavelength", "reflectance"], *LONG], True, None),
    "long, band by band": (
        [["sample", "wavelength", "value"], *sorted(LONG, key=lambda row: row[1])],
        True,
        None,
    ),
    "long, as pandas melts it": (
        [
            ["", "id", "variable", "value"],
            *[[i, *row] for i, row in enumerate(sorted(LONG, key=lambda row: row[1]))],
        ],
        True,
        "column 3 is taken as wavelengths",
    ),
    "long, with named bands": (
        [["sample", "band", "value"], *[[name, f"b{NM.index(nm)}", value] for name, nm, value in LONG]],
        False,
        None,
    ),
    "long, with a slip in a name": (
        [["id", "nm", "value"], ["Leaf 0 ", *LONG[0][1:]], *LONG[1:]],
        True,
        None,
    ),
    "long, bare": (LONG, True, "start again"),
    "thousands": (
        [BANDS, *[[f"{value:,}" for value in row] for row in VALUES]],
        False,
        "comma parts thousands",
    ),
    "thousands, down": ([["nm", *NAMES], *[[f"{v:,.1f}" for v in row] for row in DOWN]], True, None),
}
