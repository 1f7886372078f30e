"""A product's folder opens as that product."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.files import TRANSFORM, envi, gdal
from support.products import LANDSAT, NM, S2_NM, dlr, landsat, layer, sentinel2, specim

from hsigraph import DataWarning, InputError, read_scene

pytestmark = pytest.mark.filterwarnings("error::hsigraph.DataWarning")


@pytest.mark.parametrize("way_in", ["", "MTD_MSIL2A.xml", "GRANULE", "GRANULE/L_T33TUL/IMG_DATA", ".."])
def test_sentinel2_takes_each_band_at_its_finest(way_in):
    with pytest.warns(DataWarning, match="miss many values"):  # the coarse bands' larger corner
        scene = read_scene(sentinel2() / way_in)
    index = np.array([1, 2, 4, 7, 8, 9, 12])
    np.testing.assert_array_equal(scene.wavelengths, S2_NM[index])
    assert scene.georeference.transform == TRANSFORM[:6] and not scene.valid[:6, :6].any()
    own_pixel = np.array([7 * 30 + 7] * 2 + [6 * 30 + 6, 7 * 30 + 7] + [6 * 30 + 6] * 3)
    np.testing.assert_allclose(
        scene.cube[7, 7], (2000 + 100 * index + own_pixel - 1000 - index) / 1e4, rtol=1e-5
    )


@pytest.mark.parametrize("offset", [True, False])
def test_sentinel2_level_1_before_and_after_the_offset_came(offset):
    index = np.array([1, 8, 10])
    top = sentinel2("1C", offset)
    expected = (2001 + 100 * index - offset * (1000 + index)) / 1e4
    np.testing.assert_allclose(read_scene(top).cube[0, 1], expected, rtol=1e-5)
    np.testing.assert_allclose(
        read_scene(f"{top}/GRANULE/*/IMG_DATA/*_B0*").cube[0, 1], expected[0], rtol=1e-5
    )


def test_sentinel2_s_bands_away_from_their_metadata():
    shutil.move(sentinel2() / "GRANULE/L_T33TUL/IMG_DATA/R20m", "bands")
    with pytest.warns(DataWarning, match="offset are not applied"):
        assert read_scene("bands").cube[0, 1].tolist() == [2102, 2202, 2402, 2802, 3202]


@pytest.mark.parametrize("form", ["txt", "xml", "json"])
def test_landsat_level_2(form):
    top = landsat()
    factors = {
        f"REFLECTANCE_{part}_BAND_{n}": v
        for n in (1, 2, 7)
        for part, v in (("MULT", "2.75e-05"), ("ADD", "-0.2"))
    }
    group = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS"
    others = {
        "json": json.dumps({"LANDSAT_METADATA_FILE": {group: factors}}),
        "xml": f"<a><{group}>{''.join(f'<{k}>{v}</{k}>' for k, v in factors.items())}</{group}></a>",
    }
    metadata = top / f"{LANDSAT}_MTL.{form}"
    if form in others:
        metadata.with_suffix(".txt").unlink()
        metadata.write_text(others[form])
    for path in (top, metadata):
        scene = read_scene(path)
        np.testing.assert_allclose(scene.cube[0, 1], np.array([8001, 9001, 10001]) * 2.75e-5 - 0.2, rtol=1e-5)
        assert scene.wavelengths.tolist() == [443, 482, 2201] and not scene.valid[0, 0]
    metadata.unlink()
    with pytest.warns(DataWarning, match="not applied"):
        read_scene(top)


def test_landsat_level_1_leaves_out_the_thermal_and_panchromatic_bands():
    scene = read_scene(landsat("LE07_L1TP_044034_20200101_20200102_02_T1", ("B1", "B5", "B6_VCID_1", "B8")))
    np.testing.assert_allclose(scene.cube[0, 1], np.array([8001, 9001]) * 2e-5 - 0.1, rtol=1e-5)
    assert scene.wavelengths.tolist() == [485, 1650]


def test_two_landsat_scenes_in_one_folder():
    top = landsat()
    shutil.copytree(landsat(LANDSAT.replace("044", "045")), top, dirs_exist_ok=True)
    with pytest.raises(InputError, match="several scenes"):
        read_scene(top)
    assert read_scene(top / f"{LANDSAT}_MTL.txt").shape == (24, 30, 3)


@pytest.mark.parametrize("mission", ["ENMAP01", "DESIS"])
def test_enmap_and_desis(cube, mission):
    cube[0, 0] = -32768
    top = dlr(cube, mission)
    for path in (top, top / f"{mission}-METADATA.xml", top / f"{mission}-SPECTRAL_IMAGE.tif"):
        scene = read_scene(path)
        np.testing.assert_allclose(scene.cube[1:], cube[1:] / 1000 + 2, rtol=1e-6)
        assert scene.wavelengths.tolist() == NM.tolist() and not scene.valid[0, 0]


def test_hyperion_is_scaled_by_spectrometer_and_loses_its_blank_bands():
    for band in (1, 2, 8, 50, 71, 100, 150):
        gdal(f"EO1H001_B{band:03}_L1T.TIF", layer(400) * (band not in (1, 2, 71)))
    Path("EO1H001_MTL_L1T.TXT").write_text(
        "GROUP = RADIANCE_SCALING\nSCALING_FACTOR_VNIR = 40\nSCALING_FACTOR_SWIR = 80"
    )
    with pytest.warns(DataWarning, match="Bands 0-1, 4 are zero everywhere"):
        scene = read_scene(".")
    np.testing.assert_allclose(scene.cube[0, 1], 401 / np.array([40, 40, 80, 80]), rtol=1e-6)
    np.testing.assert_allclose(scene.wavelengths, [426.82, 854.18, 1144.48, 1648.90], atol=0.1)


def test_a_blank_band_is_dropped_from_an_image_and_named_in_an_array(cube):
    cube[..., [3, 5]] = 0
    cube[23, 0, 5] = 1
    envi("a.hdr", cube)
    np.save("a.npy", cube)
    with pytest.warns(DataWarning, match="Bands 3 are zero everywhere, so they are dropped"):
        assert 3 not in read_scene("a.hdr").bands
    with pytest.warns(DataWarning, match="bands=0-2,4-11"):
        assert read_scene("a.npy", band_axis=2).shape == cube.shape


def test_a_specim_folder_is_its_capture(cube):
    top = specim(cube)
    for path in (top, top / "capture", top / "manifest.xml"):
        with pytest.warns(DataWarning, match="raw counts"):
            np.testing.assert_array_equal(read_scene(path).cube, cube)
    np.testing.assert_allclose(read_scene(top, calibrate=True).cube, (cube - 10) / 2000, rtol=1e-6)
    (top / "results").mkdir()
    envi(top / "results/REFLECTANCE_041.hdr", cube)
    with pytest.warns(DataWarning, match="name 041.results.REFLECTANCE_041.hdr"):
        read_scene(top, calibrate=True)


@pytest.mark.parametrize("place", ["scan", "scan/data"])
def test_a_picture_never_stands_in_for_the_cube(cube, place):
    Path(place).mkdir(parents=True)
    Image.new("RGB", (30, 24)).save("scan/photo.png")
    envi(f"{place}/scan.hdr", cube)
    with pytest.warns(DataWarning, match="Left out photo.png"):
        np.testing.assert_array_equal(read_scene("scan").cube, cube)


def test_a_folder_of_products_names_them(cube):
    dlr(cube)
    landsat()
    with pytest.raises(InputError, match=f"ENMAP01, {LANDSAT}. Name one"):
        read_scene(".")
