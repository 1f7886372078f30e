"""Wavelengths, bad bands, fill and the coordinate system, wherever a file states them; or else a warning."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.warp import transform
from support.files import envi, gdal, labelled
from support.products import NM

from hsigraph import DataWarning, InputError, read_scene
from hsigraph.io import open_scene

pytestmark = pytest.mark.filterwarnings("error::hsigraph.DataWarning")

LISTED = ", ".join(map(str, NM))
GOOD = NM != 900
EO_BANDS = [{"name": f"b{i}", "center_wavelength": nm / 1000} for i, nm in enumerate(NM)]


def add_to_header(text):
    Path("a.hdr").write_text(f"{Path('a.hdr').read_text()}\n{text}\n")


@pytest.mark.parametrize(
    ("domain", "key", "unit_key"),
    [
        (None, "Wavelength", "Wavelength Units"),
        ("ENVI", "wavelength", "wavelength units"),
        ("HSI", "wvl", "wlu"),
    ],
)
def test_a_band_s_items_in_any_domain(cube, domain, key, unit_key):
    gdal("a.tif", cube)
    with rasterio.open("a.tif", "r+") as file:
        for band, nm in enumerate(NM, 1):
            file.update_tags(band, ns=domain, **{key: nm * 10, unit_key: "Angstroms", "bbl": int(nm != 900)})
    np.testing.assert_allclose(read_scene("a.tif").wavelengths, NM[GOOD])


@pytest.mark.parametrize(
    ("domain", "key", "form"), [("ENVI", "wavelength", "{}"), (None, "WAVELENGTHS", "[{}]")]
)
def test_the_whole_file_s_items(cube, domain, key, form):
    cube[0, 0] = -99
    gdal("a.tif", cube)
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(
            ns=domain, data_ignore_value=-99, reflectance_scale_factor=1000, **{key: form.format(LISTED)}
        )
    scene = read_scene("a.tif")
    assert scene.wavelengths.tolist() == NM.tolist() and not scene.valid[0, 0]
    np.testing.assert_allclose(scene.cube[1:], cube[1:] / 1000, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "item"),
    [
        ("a_sr.stac.json", {"properties": {"eo:bands": EO_BANDS}}),
        ("a_sr.tif.stac.json", {"properties": {"envi:metadata": {"wavelength": NM.tolist()}}}),
        (
            "a.json",
            {
                "assets": {
                    "b": {"href": "b.tif", "eo:bands": [{}]},
                    "a": {"href": "./a_sr.tif", "eo:bands": EO_BANDS},
                }
            },
        ),
        (
            "item.json",
            {
                "assets": {
                    "a": {"href": "a_sr.tif", "bands": [{"eo:center_wavelength": nm / 1e3} for nm in NM]}
                }
            },
        ),
    ],
)
def test_a_stac_item(cube, name, item):
    gdal("a_sr.tif", cube)
    Path(name).write_text(json.dumps({"stac_version": "1.0.0"} | item))
    np.testing.assert_allclose(read_scene("a_sr.tif").wavelengths, NM)


def test_a_stac_item_s_scale_counts_only_where_the_image_has_none(cube):
    cube[0, 0] = -99
    gdal("a.tif", cube)
    packing = [{"scale": 0.5, "offset": 1, "nodata": -99}] * 12
    Path("a.stac.json").write_text(json.dumps({"assets": {"a": {"href": "a.tif", "raster:bands": packing}}}))
    scene = read_scene("a.tif")
    assert (scene.cube[1:] == cube[1:] / 2 + 1).all() and not scene.valid[0, 0]
    with rasterio.open("a.tif", "r+") as file:
        file.scales = [2] * 12
    assert (read_scene("a.tif").cube[1:] == cube[1:] * 2).all()


def test_the_aux_xml_of_an_envi_file(cube):
    envi("a.hdr", cube)
    band = '<PAMRasterBand band="{}"><Metadata><MDI key="wavelength">{}</MDI></Metadata></PAMRasterBand>'
    Path("a.img.aux.xml").write_text(
        f"<PAMDataset>{''.join(band.format(*pair) for pair in enumerate(NM, 1))}</PAMDataset>"
    )
    assert read_scene("a.hdr").wavelengths.tolist() == NM.tolist()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.wvl", "\n".join(map(str, NM))),
        ("wavelengths.txt", LISTED),
        ("wavelengths.txt", "\r\n".join(f"{nm / 1000}".replace(".", ",") for nm in NM)),
        (
            "a_wavelengths.csv",
            "band,wavelength (um),fwhm\n" + "".join(f"{i},{nm / 1e3},0.01\n" for i, nm in enumerate(NM)),
        ),
    ],
    ids=range(4),
)
def test_a_plain_list_beside_the_cube(cube, name, text):
    np.save("a.npy", cube)
    Path(name).write_text(text)
    np.testing.assert_allclose(read_scene("a.npy").wavelengths, NM)


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.xml", "<a><Wavelength>400</Wavelength></a>", "a.xml speaks of wavelengths.*a.wvl"),
        ("a.wvl", "400\n500", "a.wvl does not list one number for each of 12"),
        ("a.stac.json", json.dumps({"properties": {"eo:bands": EO_BANDS[1:]}}), "lists 11 bands for 12"),
    ],
    ids=range(3),
)
def test_a_sidecar_that_is_not_used(cube, name, text, warning):
    gdal("a.tif", cube)
    Path(name).write_text(text)
    with pytest.warns(DataWarning, match=warning):
        assert read_scene("a.tif").wavelengths is None


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_items_and_control_points_that_are_not_used(cube):
    points = [GroundControlPoint(row, col, col, -row) for row, col in ((0, 0), (0, 9), (9, 0))]
    gdal("a.tif", cube, transform=None, gcps=points)
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(wavelength="{400, 500}")
    with (
        pytest.warns(DataWarning, match="control points"),
        pytest.warns(DataWarning, match="item 'wavelength'"),
    ):
        read_scene("a.tif")


@pytest.mark.parametrize(
    "entry",
    [
        f"wavelengths = {{{LISTED}}}",
        f"Band Centers (nm) = [{LISTED}]",
        f"wavelength = {{{LISTED.replace('.', ',')}}}",
    ],
    ids=range(3),
)
def test_a_header_s_variant_keys(cube, entry):
    cube[0, 0] = -99
    envi("a.hdr", cube)
    add_to_header(f"{entry}\nbad band list = {{{', '.join(str(int(good)) for good in GOOD)}}}\nnodata = -99")
    scene = read_scene("a.hdr")
    assert scene.wavelengths.tolist() == NM[GOOD].tolist() and not scene.valid[0, 0]


@pytest.mark.parametrize("form", ['{} = "{}"', "{} = {}  # checked", "{} = {}.", "# {0} = 1\n{0} = {1}"])
def test_a_header_as_a_person_edits_it(cube, form):
    envi("a.hdr", cube)
    entries = {"samples": 30, "lines": 24, "bands": 12, "data type": 2, "interleave": "bil", "byte order": 0}
    entries["wavelength"] = f"{{{LISTED}}}"
    Path("a.hdr").write_text("\n".join(["ENVI", *(form.format(*entry) for entry in entries.items())]))
    np.testing.assert_array_equal(read_scene("a.hdr").cube, cube)


@pytest.mark.parametrize(
    ("entry", "warning"),
    [
        ("byte order = 1\nbyte order = 0", "'byte order' twice"),
        ("geo points = {1, 1, 50, 8}", "'geo points' is not used"),
        ("data reflectance gain values = {1}", "is not applied"),
        ("wavelengths = {400, 500}", "'wavelengths' has not one number for each band"),
    ],
)
def test_a_header_s_entries_that_are_not_used(cube, entry, warning):
    envi("a.hdr", cube)
    add_to_header(entry)
    with pytest.warns(DataWarning, match=warning):
        read_scene("a.hdr")


def test_a_pci_file_s_lines_are_padded(cube):
    gdal("a.pix", cube, "PCIDSK", interleaving="pixel")
    start = Path("a.pix").read_bytes().index(cube[0].astype(">i2").tobytes())
    Path("a.pix.hdr").write_text(
        f"ENVI\nsamples = 30\nlines = 24\nbands = 12\nheader offset = {start}\nfile type = PCI\ndata type = 2\n"
        "interleave = BIP\nbyte order = 1\nread procedures = {pci_read_spatial, pci_read_spectral}"
    )
    np.testing.assert_array_equal(read_scene("a.pix").cube, cube)


@pytest.mark.parametrize(
    ("place", "code"),
    [("11, North, WGS-84", 32611), ("55, South, WGS-84", 32755), ("12, North, North America 1983", 26912)],
)
def test_an_envi_file_s_utm_system_has_its_name(cube, place, code):
    envi("a.hdr", cube)
    add_to_header(f"map info = {{UTM, 1, 1, 500000, 4100000, 30, 30, {place}}}")
    assert read_scene("a.hdr").georeference.crs == CRS.from_epsg(code).to_wkt()


def test_neon_s_water_windows(cube):
    with h5py.File("a.h5", "w") as file:
        file["SITE/Reflectance/Reflectance_Data"] = cube
        file["SITE/Reflectance/Metadata/Spectral_Data/Wavelength"] = NM
        file["SITE/Reflectance"].attrs.update(
            Band_Window_1_Nanometers=[690, 810], Band_Window_2_Nanometers=[1340, 1445]
        )
    assert set(NM) - set(read_scene("a.h5").wavelengths) == {700, 800, 1400}


def test_each_cube_takes_the_list_on_its_own_dimension(cube):
    variables = {f"rhot_{name}": ((f"{name}_bands", "scans", "pixels"), cube.T) for name in ("a", "b")}
    lists = {"first_wavelength": ("a_bands", NM), "second_wavelength": ("b_bands", NM + 7)}
    xarray.Dataset(variables | {"wavelength_fwhm": ("b_bands", NM / 50)} | lists).to_netcdf("a.nc")
    assert read_scene("a.nc", variable="rhot_a").wavelengths.tolist() == NM.tolist()
    assert read_scene("a.nc", variable="rhot_b").wavelengths.tolist() == (NM + 7).tolist()


def test_a_group_s_attributes_and_a_list_that_does_not_fit(cube):
    with h5py.File("a.h5", "w") as file:
        file["scan/cube"] = cube
        file["scan"].attrs.update(Wavelengths=f"{{{LISTED}}}", bbl=GOOD)
    assert read_scene("a.h5").wavelengths.tolist() == NM[GOOD].tolist()
    with h5py.File("b.h5", "w") as file:
        file["cube"] = cube
        file["wavelength"] = NM[1:]
    with pytest.warns(DataWarning, match="'wavelength' has 11 values for 12 bands"):
        read_scene("b.h5")


@pytest.mark.parametrize(
    ("name", "unit", "kept"),
    [("Wavelength", "nm", "nm"), ("Raman shift", "1/cm", "rel. 1/cm"), ("Energy", "eV", "eV")],
)
def test_an_axis_keeps_its_unit_in_hyperspy_nexus_and_xarray(cube, name, unit, kept):
    with h5py.File("a.hspy", "w") as file:
        file["Experiments/map/data"] = cube
        for axis in range(3):
            attrs = {"name": name, "units": unit, "offset": 400.0, "scale": 100.0, "navigate": axis < 2}
            file.create_group(f"Experiments/map/axis-{axis}").attrs.update(attrs)
    key = name.lower().replace(" ", "_")
    with h5py.File("a.nxs", "w") as file:
        file["entry/counts"] = cube.transpose(2, 0, 1)
        file.create_dataset(f"entry/{key}", data=NM).attrs["units"] = unit
        file["entry"].attrs["axes"] = [key, "y", "x"]
    for source in (
        "a.hspy",
        "a.nxs",
        xarray.DataArray(cube, {key: (key, NM, {"units": unit})}, ("y", "x", key)),
    ):
        scene = read_scene(source)
        assert (scene.wavelengths.tolist(), scene.wavelength_unit, scene.shape) == (
            NM.tolist(),
            kept,
            cube.shape,
        )


@pytest.mark.parametrize("in_km", [False, True])
@pytest.mark.parametrize("code", [32633, 27700, 3035, 5070, 2154, 3413, 6933, 3395])
def test_a_grid_mapping_by_parameters_as_gdal_writes_it(cube, code, in_km):
    grid = rasterio.Affine(100, 0, 500_000, 0, -100, 1_000_000)
    with rasterio.open("a.tif", "w", "GTiff", 30, 24, 1, CRS.from_epsg(code), grid, cube.dtype) as file:
        file.write(cube[..., 0], 1)
    rasterio.shutil.copy("a.tif", "a.nc", driver="netCDF", write_bottomup="NO")
    with xarray.open_dataset("a.nc", engine="scipy") as file:
        data = file.load()
    mapping = data[data["Band1"].attrs["grid_mapping"]].attrs
    del mapping["crs_wkt"], mapping["spatial_ref"]
    if in_km:
        mapping.update({key: mapping[key] / 1000 for key in ("false_easting", "false_northing")})
        data = data.assign_coords({axis: (axis, data[axis].values / 1000, {"units": "km"}) for axis in "xy"})
    data.to_netcdf("b.nc")
    found = open_scene("b.nc").georeference
    np.testing.assert_allclose(found.transform, grid[:6])
    # Parameters give no datum, so the points are compared on the ellipsoid itself.
    own = {key: value for key, value in CRS.from_epsg(code).to_dict().items() if key != "towgs84"}
    np.testing.assert_allclose(
        transform(found.crs, CRS.from_dict(own), [500_000], [1e6]), [[500_000], [1e6]], atol=0.01
    )


def test_axes_in_km_with_a_wkt_and_a_mapping_that_is_not_known(cube):
    array = labelled(cube)
    in_km = array.assign_coords({axis: (axis, array[axis].values / 1000, {"units": "km"}) for axis in "xy"})
    np.testing.assert_allclose(read_scene(in_km).georeference.transform, (2, 0, 500_000, 0, -2, 4_000_000))
    array["spatial_ref"].attrs = {"grid_mapping_name": "rotated_latitude_longitude"}
    with pytest.warns(DataWarning, match="'rotated_latitude_longitude' is not understood"):
        assert read_scene(array).georeference.crs is None


def test_a_list_of_the_wrong_length_in_a_header_is_refused(cube):
    envi("a.hdr", cube, wavelength=[*NM.tolist(), 9])
    with pytest.raises(InputError, match="must hold 12 number"):
        read_scene("a.hdr")
