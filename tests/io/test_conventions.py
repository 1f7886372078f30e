"""Named dimensions and CF attributes, as xarray and netCDF4 write them."""

from itertools import permutations

import netCDF4
import numpy as np
import pytest
import xarray
from scipy.io import savemat
from support.files import CRS, TRANSFORM, labelled

from hsigraph import InputError, Scene, read_scene

STORES = {
    "a.nc": lambda array, path: array.to_netcdf(path, engine="netcdf4"),
    "classic.nc": lambda array, path: array.to_netcdf(path, engine="scipy"),
    "2.zarr": lambda array, path: array.to_zarr(path, zarr_format=2, consolidated=False),
    "3.zarr": lambda array, path: array.to_zarr(path, zarr_format=3, consolidated=False),
}


@pytest.mark.parametrize("store", [*STORES, "from_array", "read_scene"])
def test_names_decide_the_axes_in_any_order(store):
    cube = np.random.default_rng(0).random((6, 6, 6), np.float32)  # the sizes tell nothing
    cube[1, 2, 3] = np.nan
    for number, order in enumerate(
        [*permutations(["y", "x", "wavelength"]), ("x", "time", "wavelength", "y")]
    ):
        array = labelled(cube, order)
        if store in STORES:
            array.encoding["_FillValue"] = -9999
            STORES[store](array, f"{number}{store}")
        scene = (
            Scene.from_array(array)
            if store == "from_array"
            else read_scene(array if store == "read_scene" else f"{number}{store}")
        )
        np.testing.assert_array_equal(scene.cube, cube)
        np.testing.assert_allclose(scene.wavelengths, [400, 500, 600, 700, 800, 900])
        assert (scene.georeference.transform, scene.georeference.crs) == (TRANSFORM[:6], CRS.to_wkt())


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize(
    ("dtype", "attributes"),
    [
        ("i2", {"valid_range": np.int16([5, 900]), "scale_factor": 0.5, "add_offset": 3.0}),
        ("i2", {"valid_min": np.int16(0)}),
        ("i2", {"_FillValue": -2, "missing_value": np.int16([-1, 7])}),
        ("i2", {"_FillValue": -1, "_Unsigned": "true", "scale_factor": 0.1}),
        ("i2", {}),
        ("f4", {}),
    ],
)
def test_no_data_and_packing_agree_with_netcdf4(cube, dtype, attributes):
    cube[0, :3, 0] = -1, -2, 7
    with netCDF4.Dataset("a.nc", "w") as file:
        dims = [file.createDimension(*pair) for pair in zip(("y", "x", "band"), cube.shape, strict=True)]
        variable = file.createVariable("cube", dtype, dims, fill_value=attributes.get("_FillValue"))
        variable[:-1] = cube[:-1]  # the last row is never written
        variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
    with netCDF4.Dataset("a.nc") as file:
        expected = file["cube"][:].astype(np.float32).filled(np.nan)
    assert np.isnan(expected[-1]).all()
    np.testing.assert_allclose(read_scene("a.nc").cube, expected, rtol=1e-6)


def test_a_scale_for_each_band(cube):
    scales = np.linspace(0.1, 2, 12)
    labelled(cube, ("wavelength", "y", "x"), scale_factor=scales).to_netcdf("a.nc")
    np.testing.assert_allclose(read_scene("a.nc").cube, cube * scales, rtol=1e-6)


def test_a_variable_for_each_band(cube):
    planes = {
        f"{kind}_{nm}": (("y", "x"), cube[..., i])
        for kind in ("rhos", "rhot")
        for i, nm in enumerate([443, 865, 1610])
    }
    xarray.Dataset(planes | {"lat": (("y", "x"), cube[..., 5])}).to_netcdf("a.nc")
    with pytest.raises(InputError, match=r"rhos_\*, rhot_\*.*variable="):
        read_scene("a.nc")
    scene = read_scene("a.nc", variable="rhos_*")
    np.testing.assert_array_equal(scene.cube, cube[..., :3])
    assert scene.wavelengths.tolist() == [443, 865, 1610]
    assert read_scene("a.nc", variable="rhos_865").shape == (24, 30, 1)
    np.testing.assert_array_equal(read_scene("a.nc", variable="rhot_865,rhos_443").cube, cube[..., [1, 0]])
    xarray.Dataset({name: (("y", "x"), cube[..., i]) for i, name in enumerate(["blue", "nir"])}).to_netcdf(
        "b.nc"
    )
    np.testing.assert_array_equal(read_scene("b.nc").cube, cube[..., :2])


@pytest.mark.parametrize("order", "FC")
@pytest.mark.parametrize("pixels_first", [False, True])
def test_a_matrix_beside_its_height_and_width(cube, order, pixels_first):
    matrix = cube.reshape(-1, 12, order=order)
    savemat("a.mat", {"Y": matrix if pixels_first else matrix.T, "H": 24, "W": 30})
    np.testing.assert_array_equal(read_scene("a.mat").cube, cube)


def test_axes_of_length_one_are_dropped_and_a_fourth_is_refused(cube):
    np.save("a.npy", cube[None, :, :, None])
    np.testing.assert_array_equal(read_scene("a.npy").cube, cube)
    np.save("b.npy", np.stack([cube, cube]))
    with pytest.raises(InputError, match=r"\(2, 24, 30, 12\).*one cube"):
        read_scene("b.npy")
