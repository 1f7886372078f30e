"""Limits of size and nesting, and damaged metadata."""

import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.files import envi, gdal, vrt
from support.products import LANDSAT, NM, dlr, landsat, sentinel2

from hsigraph import InputError
from hsigraph.io import open_scene
from hsigraph.io.lists import is_list, read_list
from hsigraph.io.sources import digest_of

BAND = "<VRTRasterBand>{}</VRTRasterBand>"
SOURCE = '<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>'


def write_vrt(name, *sources):
    band = BAND.format("".join(map(SOURCE.format, sources)))
    Path(name).write_text(f'<VRTDataset rasterXSize="30" rasterYSize="24">{band}</VRTDataset>')


@pytest.mark.parametrize(
    "sidecar",
    [
        "METADATA.xml",
        "SPECTRAL_IMAGE.tif.aux.xml",
        "SPECTRAL_IMAGE.tfw",
        "SPECTRAL_IMAGE.stac.json",
        "SPECTRAL_IMAGE.hdr",
    ],
)
def test_a_huge_sidecar_is_refused_unread(cube, sidecar):
    top = dlr(cube)
    with (top / f"ENMAP01-{sidecar}").open("w") as file:
        file.write("<a>" + " " * 2000)
        file.truncate(200 * 10**6)
    with pytest.raises(InputError, match="200 MB, but the limit for metadata is 16 MB"):
        open_scene(top / "ENMAP01-SPECTRAL_IMAGE.tif")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.vrt", "<VRTDataset>" + "<a>" * 5000 + "</a>" * 5000 + "</VRTDataset>", "over 64 levels"),
        ("a.vrt", "<VRTDataset>" + "<a/>" * 10**6 + "</VRTDataset>", "over 500,000 items"),
        (
            "a.vrt",
            '<VRTDataset rasterXSize="1" rasterYSize="1">' + "<VRTRasterBand/>" * 70_000 + "</VRTDataset>",
            "over 65,535 bands",
        ),
        ("a.tif.aux.xml", "<a><Metadata>" + "<MDI/>" * 10_001 + "</Metadata></a>", "over 10,000 items"),
        ("a.vrt", '<VRTDataset rasterXSize="1" rasterYSize="1"/>', "does not give its bands"),
        ("a.tif.aux.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares XML entities"),
        ("a.stac.json", "[" * 100 + "]" * 100, "over 64 levels"),
        ("a.stac.json", "[" * 10**5, "over 64 levels"),
    ],
    ids=range(8),
)
def test_too_many_items_or_levels(cube, name, text, message):
    gdal("a.tif", cube)
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        open_scene(name if name == "a.vrt" else "a.tif")


def test_a_vrt_of_absurd_size_is_not_read_on_opening():
    Path("a.vrt").write_text(
        f'<VRTDataset rasterXSize="999999999" rasterYSize="9">{BAND.format("") * 999}</VRTDataset>'
    )
    source = open_scene("a.vrt")
    with pytest.raises(InputError, match="needs about"):
        source.read()


def test_vrts_within_vrts(cube):
    gdal("0.vrt", cube)
    for depth in range(1, 7):
        write_vrt(f"{depth}.vrt", f"{depth - 1}.vrt")
    assert (open_scene("5.vrt").window().cube[..., 0] == cube[..., 0]).all()
    with pytest.raises(InputError, match="over 4 deep"):
        open_scene("6.vrt")
    names = ["0.vrt"]
    for depth in range(5):
        inner = names
        names = [f"{depth}_{number}.vrt" for number in range(20)]
        for name in names:
            write_vrt(name, *inner)
    with pytest.raises(InputError, match="over 100,000 images"):
        open_scene(names[0])


UNDER_A_LIMIT = """
import resource, psutil
from hsigraph.memory import free_memory
used = psutil.Process().memory_info()
resource.setrlimit(resource.RLIMIT_{}, (used.{} + 10**8, resource.RLIM_INFINITY))
print(free_memory())
"""


@pytest.mark.parametrize("limit", [("AS", "vms"), ("DATA", "data")])
def test_a_limit_set_by_ulimit_counts(limit):
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_LIMIT.format(*limit)], capture_output=True, check=True
    )
    assert 0.9e8 < int(done.stdout) <= 1e8


def documents(cube):
    """For each parser, what to open and the file that it parses."""
    place = {"map info": ["UTM", 1, 1, 500000, 4100000, 30, 30, 11, "North", "WGS-84"]}
    envi("a.hdr", cube, wavelength=NM.tolist(), fwhm=[5] * 12, bbl=[1] * 12, **place)
    gdal("esri.bil", cube, "EHdr")
    vrt(Path("a.vrt"), cube[..., :2])
    for name in ("stac", "listed"):
        gdal(f"{name}.tif", cube[..., :2])
    bands = [{"center_wavelength": 0.4, "scale": 2, "nodata": 0}, {"center_wavelength": 0.5, "scale": 2}]
    Path("stac.stac.json").write_text(json.dumps({"assets": {"a": {"href": "stac.tif", "bands": bands}}}))
    Path("listed.wvl").write_text("band,nm\n1,400.5\n2,500.5\n")
    Path("a.lst").write_text("# two\na.hdr\nbands\\B1.tif\n")
    envi("pam.hdr", cube[..., :1])
    band = '<NoDataValue>0</NoDataValue><Metadata><MDI key="wavelength">400</MDI></Metadata>'
    Path("pam.img.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    )
    safe = sentinel2("1C")
    ring = [[500_000 + x, 3_999_980 + y] for x, y in ((0, 0), (9, 0), (9, 9), (0, 0))]
    feature = {"properties": {"class": "soil"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    Path("a.geojson").write_text(json.dumps({"crs": "EPSG:32633", "features": [feature]}))
    return {
        **{name: name for name in ("a.hdr", "esri.hdr", "a.vrt", "a.lst", "a.geojson")},
        "stac.tif": "stac.stac.json",
        "listed.tif": "listed.wvl",
        "pam.hdr": "pam.img.aux.xml",
        dlr(cube): "ENMAP01/ENMAP01-METADATA.xml",
        landsat(layers=["SR_B1"]): f"{LANDSAT}/{LANDSAT}_MTL.txt",
        next(safe.rglob("*B02.jp2")): safe / "MTD_MSIL1C.xml",
    }


ODD_PIECES = [
    b"",
    b"0",
    b"-1",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"null",
    b"x",
    b"\xff",
    b"\0",
    b"\n",
    *map(str.encode, '{}[]<>=,;"'),
]


def damaged(content, rng):
    """Mostly in its words and numbers, since little else gets past the syntax."""
    pieces = re.findall(rb"[\w.-]+|\W", content)
    words = [place for place, piece in enumerate(pieces) if piece[:1].isalnum()]
    numbers = [place for place in words if pieces[place][:1].isdigit()] or words
    for _ in range(rng.randint(1, 2)):
        place = rng.choice(rng.choice([numbers, words, range(len(pieces))]))
        pieces[place] = rng.choice([rng.choice(ODD_PIECES), pieces[rng.choice(words)]])
    return b"".join(pieces[: rng.choice([None] * 9 + [rng.randrange(len(pieces))])])


def read(path):
    digest_of(Path(path))
    if is_list(path):
        return read_list(path)
    source = open_scene("stac.tif", truth=path) if path == "a.geojson" else open_scene(path)
    return source.window(slice(2), slice(2))


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning", "ignore::RuntimeWarning")
def test_damaged_metadata_gives_a_result_or_our_own_error(cube, seed):
    rng = random.Random(seed)
    slips = []
    for path, document in documents(cube).items():
        whole = Path(document).read_bytes()
        read(path)
        for _ in range(40):
            Path(document).write_bytes(damaged(whole, rng))
            try:
                read(path)
            except InputError as error:
                # These say nothing to a user, even inside our own message.
                is_slip = isinstance(
                    error.__cause__, LookupError | TypeError | AttributeError | ArithmeticError
                )
                if is_slip and str(error.__cause__) in str(error):
                    slips.append(str(error))
        Path(document).write_bytes(whole)
    assert not set(slips)
