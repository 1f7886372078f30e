"""Properties of the parsers that this project wrote."""

import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenes import striped_scene

from hsigraph import InputError
from hsigraph.io import read_answers, read_spectra
from hsigraph.io.containers.envi_header import Header, format_header
from hsigraph.io.queries import write_queries
from hsigraph.io.selection import parse_spans
from hsigraph.io.tables.encodings import decode
from hsigraph.rasters.names import ranges

SCENE = striped_scene()
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
endings = st.sampled_from(["\n", "\r\n", "\r"])
names = st.text("abcé ,;=\"'-<", min_size=1, max_size=8).map(lambda name: " ".join(name.split())).filter(bool)
answers = st.dictionaries(st.tuples(st.integers(0, 23), st.integers(0, 29)), names, min_size=1, max_size=6)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers") / "a.csv"


@given(
    shape=st.tuples(*[st.integers(1, 9)] * 3),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    gap=st.sampled_from(["", " ", "\t  "]),
    encoding=encodings,
    ending=endings,
    data=st.data(),
)
def test_headers_however_they_are_written(shape, case, gap, encoding, ending, data):
    nm = 400.5 + 10 * np.arange(shape[2])
    lines = [
        f"{key}{gap}={gap}{value}" for key, value in zip(("lines", "samples", "bands"), shape, strict=True)
    ]
    lines += [
        "data type = 12",
        "interleave = bil",
        "; lines = 99",
        "sensor type =",
        "description = {café\nbands = 77}",
    ]
    lines += ["wavelength = {\n" + "\n,".join(map(str, nm)) + "\n}"]
    text = case("\n".join(["ENVI", *data.draw(st.permutations(lines))])).replace("\n", ending)
    header = Header(decode(text.encode(encoding)))
    for parsed in (header, Header(format_header({key: [value] for key, value in header.entries.items()}))):
        assert (parsed.shape, parsed.dtype, parsed.word("interleave")) == (shape, "<u2", "bil")
        np.testing.assert_array_equal(parsed.axis(shape[2]).wavelengths, nm)


@given(
    st.lists(
        st.sampled_from(
            [
                b"lines",
                b"bands",
                b"=",
                b"{",
                b"}",
                b"\n",
                b"1",
                b"nan",
                b";",
                b",",
                b'"',
                b"\xff",
                b"row,column,class",
            ]
        )
    )
)
def test_nonsense_gives_an_input_error_or_a_result(file, pieces):
    file.write_bytes(b"".join(pieces))
    with suppress(InputError):
        assert min(Header.read(file).shape) > 0
    with suppress(InputError):
        assert read_answers(file, SCENE)
    with suppress(InputError):
        assert read_spectra(file).values.ndim == 2


@given(
    answers=answers,
    delimiter=st.sampled_from(",;\t"),
    encoding=encodings,
    ending=endings,
    title=st.booleans(),
)
def test_answers_survive_a_spreadsheet(file, answers, delimiter, encoding, ending, title):
    write_queries(file, SCENE, {(0, 0): ""} | answers)
    rows = list(csv.reader(io.StringIO(file.read_text("utf-8-sig"))))
    assert not any(row[4].startswith(("=", "-")) for row in rows)
    csv.writer(saved := io.StringIO(), delimiter=delimiter, lineterminator=ending).writerows(
        [["Field day, 3"]] * title + rows + [[""] * 5]
    )
    file.write_bytes(saved.getvalue().encode(encoding))
    assert read_answers(file, SCENE) == answers


@given(st.sets(st.integers(0, 30), min_size=1))
def test_band_ranges_round_trip(bands):
    spans = parse_spans("bands", ranges(np.array(sorted(bands))))
    assert {band for low, high in spans for band in range(int(low), int(high) + 1)} == bands


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "headings"),
        ("row,column,class\n1,2,", "no answers"),
        ("row,column,class\n99,2,a", "line 2.*not a valid pixel"),
        ("row,column,class\n1,2,a\n1,2,b", "both"),
        ("row,column,class\nx,2,a", "whole numbers"),
    ],
)
def test_bad_answers(file, text, message):
    file.write_text(text)
    with pytest.raises(InputError, match=message):
        read_answers(file, SCENE)
