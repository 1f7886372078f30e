import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imsave
from support.files import CRS, MORE_WRITERS, TRANSFORM, WRITERS, envi, gdal, netcdf

from hsigraph import DataWarning, InputError, Scene, read_scene
from hsigraph.io import open_scene, read_spectra
from hsigraph.io.formats import open_raster
from hsigraph.methods import KMeans

SAMPLES = Path(os.environ.get("HSIGRAPH_DATA", "scenes")).parent / "formats"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text()) if SAMPLES.is_dir() else {"absent": None}
WHOLE = slice(None)


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize(("name", "expected"), EXPECTED.items(), ids=list(EXPECTED))
def test_sample_files_from_sensors_and_tools(name, expected):
    if expected is None:
        pytest.skip("there is no formats folder beside $HSIGRAPH_DATA")
    if "spectra_bands" in expected:
        values = read_spectra(SAMPLES / name).values
        assert list(values.shape) == expected["spectra_bands"]
        assert values[*expected["at"]] == pytest.approx(expected["value"])
        return
    raster = open_raster(SAMPLES / name)
    scene = read_scene(SAMPLES / name)
    row, col, band = expected["at"]
    stored = raster.read(WHOLE, WHOLE)
    assert list(stored.shape) == expected["rows_cols_bands"]
    assert stored.sum(dtype=np.float64) == pytest.approx(expected["sum"])
    assert stored[row, col, band] == expected["value"]
    if scene.valid.any():
        assert scene.cube[row, col, scene.bands == band] == pytest.approx(
            expected["value"] * np.mean(raster.scale)
        )
    else:
        with pytest.raises(InputError, match="no valid pixel"):
            KMeans(2).fit(scene)


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize(("name", "write"), (WRITERS | MORE_WRITERS).items(), ids=[*WRITERS, *MORE_WRITERS])
@settings(max_examples=4)
@given(shape=st.tuples(st.integers(2, 20), st.integers(2, 20), st.integers(2, 11)), data=st.data())
def test_every_format_gives_the_same_cube(name, write, shape, data, tmp_path_factory):
    cube = np.random.default_rng(shape).integers(-3000, 3000, shape, np.int16)
    write(path := tmp_path_factory.mktemp("any") / name, cube)
    np.testing.assert_array_equal(read_scene(path).cube, cube)
    rows, cols = (
        slice(data.draw(st.integers(0, side - 1)), None, data.draw(st.integers(1, 3))) for side in shape[:2]
    )
    part = open_scene(path, bands=f"1-{shape[2] - 1}").window(rows, cols)
    np.testing.assert_array_equal(part.cube, cube[rows, cols, 1:])


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_file_is_refused(name, cube, tmp_path):
    WRITERS[name](tmp_path / name, cube)
    data = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    size = data.stat().st_size * 2 // 3
    os.truncate(data, size)
    # These two keep their directory at the end, so no size is left to compare.
    with pytest.raises(
        InputError, match="cannot be read|bytes" if name in ("a.npz", "a.img") else rf"{size} bytes.*\d+"
    ):
        read_scene(tmp_path / name)


def test_envi_metadata(cube, tmp_path):
    cube[..., 5] = -9999
    cube[0, 0, 2] = -9999
    header = {"bbl": [0] + [1] * 11, "data ignore value": -9999, "reflectance scale factor": 1000}
    envi(tmp_path / "a.hdr", cube, wavelength=np.arange(4, 16) / 10, **header)
    with pytest.warns(DataWarning, match="no data: 5"):
        scene = read_scene(tmp_path / "a.img", wavelengths=[350, 1050])
    assert scene.bands.tolist() == [1, 2, 3, 4, 6]
    assert np.argwhere(~scene.valid).tolist() == [[0, 0]]
    np.testing.assert_allclose(scene.wavelengths, [500, 600, 700, 800, 1000])
    np.testing.assert_allclose(scene.cube[1], cube[1][:, scene.bands] / 1000, rtol=1e-6)


@pytest.mark.parametrize(
    ("dtype", "fill", "n_masked"), [("f4", -0.005, 1), ("u2", -9999, 0), ("f4", -3.40282347e38, 1)]
)
def test_no_data_is_compared_in_the_stored_type(cube, tmp_path, dtype, fill, n_masked):
    cube = cube.astype(dtype)
    cube[0, 0] = np.array(fill).astype("i8" if dtype == "u2" else "f4").astype(dtype)
    envi(tmp_path / "a.hdr", cube, **{"data ignore value": fill})
    assert (~read_scene(tmp_path / "a.hdr").valid).sum() == n_masked


def test_netcdf_conventions(cube, tmp_path):
    cube[1, 1] = -1
    netcdf(tmp_path / "a.nc", cube, _FillValue=-1, scale_factor=0.5, add_offset=3)
    scene = read_scene(tmp_path / "a.nc")
    np.testing.assert_array_equal(scene.cube, np.where(cube == -1, np.nan, cube / 2 + 3))
    assert (scene.georeference.transform, scene.georeference.crs) == (TRANSFORM[:6], CRS.to_wkt())
    assert scene.wavelengths[0] == 400


@pytest.mark.parametrize(
    ("header", "data"), [("A.HDR", "a.IMG"), ("a.raw.hdr", "a.raw"), ("v1.2.hdr", "v1.2"), ("a.hdr", "a.bil")]
)
def test_either_file_of_a_pair_may_be_named(header, data, cube, tmp_path):
    envi(tmp_path / "x.hdr", cube)
    paths = (tmp_path / "x.hdr").rename(tmp_path / header), (tmp_path / "x.img").rename(tmp_path / data)
    for path in paths:
        np.testing.assert_array_equal(read_scene(path).cube, cube)
    paths[1].unlink()
    with pytest.raises(InputError, match="data file is not beside it"):
        read_scene(paths[0])


def test_an_impossible_size_is_refused_at_once(cube, tmp_path):
    envi(tmp_path / "a.hdr", cube)
    (tmp_path / "a.hdr").write_text(
        (tmp_path / "a.hdr").read_text().replace("lines = 24", "lines = 24000000000000")
    )
    with pytest.raises(InputError, match="17280 bytes.*17280000000000000"):
        read_scene(tmp_path / "a.hdr")


def test_truths_and_masks_from_pictures_and_tables(cube, stripes, tmp_path):
    truth = stripes.truth % 3
    np.save(tmp_path / "a.npy", cube)
    np.savetxt(tmp_path / "map.csv", truth, "%d", ";")
    imsave(tmp_path / "map.png", np.uint8([[0, 0, 0], [0, 9, 200], [250, 0, 0]])[truth])
    gdal(tmp_path / "map.tif", np.where(truth, truth, 255).astype(np.uint8)[..., None], nodata=255)
    for name in ("map.csv", "map.png", "map.tif"):
        scene = read_scene(tmp_path / "a.npy", truth=tmp_path / name, mask=tmp_path / name)
        np.testing.assert_array_equal(scene.truth, truth)
        np.testing.assert_array_equal(scene.valid, truth > 0)


def test_warnings_for_fill_and_for_bands_first(cube, tmp_path):
    np.save(tmp_path / "first.npy", (cube * np.arange(1, 13)).transpose(2, 0, 1))
    with pytest.warns(DataWarning, match="band_axis"):
        read_scene(tmp_path / "first.npy")
    assert read_scene(tmp_path / "first.npy", band_axis=0).cube.shape == cube.shape
    cube[:6] = 0
    np.save(tmp_path / "fill.npy", cube)
    with pytest.warns(DataWarning, match="25%.*no_data"):
        read_scene(tmp_path / "fill.npy")
    assert not read_scene(tmp_path / "fill.npy", no_data=0).valid[:6].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"bands": "5-99"}, "0 to 11"), ({"bands": "9-2"}, "rising"), ({"wavelengths": "400-500"}, "bands=")],
)
def test_bad_choices(cube, tmp_path, options, message):
    np.save(tmp_path / "a.npy", cube)
    with pytest.raises(InputError, match=message):
        read_scene(tmp_path / "a.npy", **options)


def test_the_ends_of_float32_are_fill_and_a_sparse_band_is_named(stripes, tmp_path):
    stripes.cube[4, 4, 3] = np.finfo("f4").min
    stripes.cube[12:, :, 7] = np.nan
    np.save(tmp_path / "a.npy", stripes.cube)
    with pytest.warns(DataWarning, match="Bands 7 miss"):
        scene = read_scene(tmp_path / "a.npy")
    assert scene.valid.sum() == Scene.from_array(stripes.cube).valid.sum() == 12 * 30 - 1
