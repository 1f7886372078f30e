"""Images: pages, alpha, padding, band metadata, stacks and VRTs."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from matplotlib.image import imread, imsave
from rasterio.enums import ColorInterp
from scipy.io import savemat
from support.files import TRANSFORM, band_files, envi, gdal, pages

from hsigraph import DataWarning, InputError, read_scene
from hsigraph.io import open_scene


def test_pages_have_wavelengths_and_a_thumbnail_is_no_band(cube):
    nm = list(range(400, 1000, 50))
    pages("a.ome.tif", cube, metadata={"axes": "CYX", "Channel": {"EmissionWavelength": nm}})
    pages("b.tif", cube, imagej=True, metadata={"Labels": [f"{value} nm" for value in nm]})
    assert read_scene("a.ome.tif").wavelengths.tolist() == read_scene("b.tif").wavelengths.tolist() == nm
    pages("c.tif", cube, metadata=None)
    tifffile.imwrite("c.tif", cube[::4, ::4, 0], append=True, metadata=None)
    with pytest.warns(DataWarning, match="1 page.*left out"):
        np.testing.assert_array_equal(read_scene("c.tif").cube, cube)


def test_an_array_saved_as_a_page_for_each_row(cube):
    cube = cube + np.int16(500) * np.arange(12, dtype=np.int16)
    tifffile.imwrite("a.tif", cube)
    with pytest.warns(DataWarning, match="bands last.*band_axis=0"):
        np.testing.assert_array_equal(read_scene("a.tif").cube, cube)
    assert read_scene("a.tif", band_axis=0).shape == (30, 12, 24)


@pytest.mark.parametrize(
    ("driver", "count"), [("PNG", 2), ("PNG", 4), ("GTiff", 4), ("GTiff", 6), ("ENVI", 6)]
)
@pytest.mark.parametrize("is_mask", [True, False])
def test_alpha_is_a_mask_or_a_band_by_its_values(driver, count, is_mask):
    cube = np.random.default_rng(0).integers(0, 256, (20, 30, count), np.uint8)
    if is_mask:
        cube[..., -1] = 255 * (np.arange(30) >= 10)
    gdal("a.img", cube, driver)
    if driver != "PNG":
        with rasterio.open("a.img", "r+") as file:
            if driver == "ENVI":
                file.set_band_description(count, "Alpha")
            else:
                file.colorinterp = [*file.colorinterp[:-1], ColorInterp.alpha]
    scene = read_scene("a.img")
    assert scene.valid.sum() == (400 if is_mask else 600)
    np.testing.assert_array_equal(scene.cube[:, 10:], cube[:, 10:, : count - is_mask])


def test_band_metadata_and_names(cube):
    for name in ("tags.tif", "names.tif"):
        gdal(name, cube)
    with rasterio.open("tags.tif", "r+") as tagged, rasterio.open("names.tif", "r+") as named:
        for band in range(12):
            tagged.update_tags(band + 1, wavelength=f"{0.5 + band / 50} um", bbl=int(band != 3))
            named.set_band_description(band + 1, f"Band_{500 + 20 * band}")
    np.testing.assert_allclose(read_scene("names.tif").wavelengths, 500 + 20 * np.arange(12))
    np.testing.assert_allclose(read_scene("tags.tif").wavelengths, np.delete(500 + 20 * np.arange(12), 3))


def test_envi_lists_in_a_sidecar_and_a_palette(cube):
    gdal("a.tif", cube[..., :3])
    lists = '<MDI key="wavelength">{450, 550, 650}</MDI><MDI key="bbl">{1, 0, 1}</MDI>'
    Path("a.tif.aux.xml").write_text(f'<PAMDataset><Metadata domain="ENVI">{lists}</Metadata></PAMDataset>')
    assert read_scene("a.tif").wavelengths.tolist() == [450, 650]
    gdal("b.tif", np.uint8(cube[..., :1]), photometric="palette")
    with pytest.warns(DataWarning, match="indices into a palette"):
        open_scene("b.tif")


def test_jpeg(stripes):
    imsave("a.jpg", stripes.cube[..., :3].clip(0, 1), pil_kwargs={"subsampling": 0})
    np.testing.assert_allclose(read_scene("a.jpg").cube, imread("a.jpg"), atol=3)


@pytest.mark.parametrize("interleave", ["bil", "bsq", "bip"])
def test_frame_offsets(cube, interleave):
    envi("a.hdr", cube, interleave)
    with Path("a.hdr").open("a") as header:
        header.write("major frame offsets = {3, 5}\nminor frame offsets = {2, 1}\n")
    stored = cube.transpose({"bil": (0, 2, 1), "bsq": (2, 0, 1), "bip": (0, 1, 2)}[interleave])
    frames = (b"".join(b"mm" + line.tobytes() + b"m" for line in frame) for frame in stored)
    Path("a.img").write_bytes(b"".join(b"MMM" + frame + b"MMMMM" for frame in frames))
    np.testing.assert_array_equal(read_scene("a.hdr").cube, cube)


def test_an_esri_header_places_the_image_and_names_its_fill(cube):
    cube[0, 0] = -99
    gdal("a.bil", cube, "EHdr", nodata=-99)
    scene = read_scene("a.hdr")
    assert (scene.georeference.transform, scene.georeference.pixel_area()) == (TRANSFORM[:6], 4)
    assert np.argwhere(~scene.valid).tolist() == [[0, 0]]


def test_a_stack_is_in_natural_order_on_its_finest_grid(cube):
    band_files(Path("scene"), cube)
    gdal("scene/B8A.tif", cube[::2, ::2, :1], transform=rasterio.Affine(4, 0, 500_000, 0, -4, 4_000_000))
    gdal("scene/QA_PIXEL.tif", cube[..., :1])
    expected = np.insert(cube, 8, cube[::2, ::2, 0].repeat(2, 0).repeat(2, 1), 2)
    with pytest.warns(DataWarning, match="Left out QA_PIXEL.tif"):
        np.testing.assert_array_equal(read_scene("scene").cube, expected)
    window = open_scene("scene/B*.tif").window(slice(3, 20, 3), slice(5, None))
    np.testing.assert_array_equal(window.cube, expected[3:20:3, 5:])
    with pytest.raises(FileNotFoundError, match="matches no file"):
        read_scene("scene/C*.tif")
    tifffile.imwrite("scene/B13.tif", cube[:5, :5, 0])
    with pytest.raises(InputError, match="B13.tif differ in size"):
        read_scene("scene/B*.tif")


def mosaic(*sources, band=""):
    text = f'<VRTDataset rasterXSize="45" rasterYSize="24"><VRTRasterBand dataType="Float32" band="1" {band}>'
    Path("a.vrt").write_text(
        f"{text}<NoDataValue>-1</NoDataValue>{''.join(sources)}</VRTRasterBand></VRTDataset>"
    )


def source(name, left=0, more=""):
    boxes = f'<SrcRect xOff="0" yOff="0" xSize="30" ySize="12"/><DstRect xOff="{left}" yOff="0" xSize="30" ySize="24"/>'
    file = f'<SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>2</SourceBand>'
    return f"<ComplexSource>{file}{boxes}{more}</ComplexSource>"


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_mosaic_agrees_with_gdal(cube):
    cube[:4, :4] = 9
    gdal("a.tif", cube)
    mosaic(source("a.tif"), source("a.tif", 10, "<NODATA>9</NODATA><ScaleRatio>2</ScaleRatio>"))
    with rasterio.open("a.vrt") as theirs:
        expected = theirs.read(1, masked=True).filled(np.nan)
    np.testing.assert_array_equal(open_scene("a.vrt").window().cube[..., 0], expected)


@pytest.mark.parametrize(
    ("name", "band", "message"),
    [
        ("/vsicurl/http://127.0.0.1:9/a.tif", "", "not a local file"),
        ("http://127.0.0.1:9/a.tif", "", "not a local file"),
        ("a.tif", 'subClass="VRTDerivedRasterBand"', "computes its values"),
        ("a.tif", 'subClass="VRTRawRasterBand"', "computes its values"),
        ("a.vrt", "", "name each other"),
        ("service.xml", "", "not an image"),
    ],
)
def test_a_vrt_of_anything_but_local_rasters_is_refused(cube, name, band, message):
    gdal("a.tif", cube)
    Path("service.xml").write_text("<GDAL_WMS></GDAL_WMS>")
    mosaic(source(name), band=band)
    with pytest.raises(InputError, match=message):
        read_scene("a.vrt")


@pytest.mark.parametrize("name", ["a.hdr", "a.npz", "a.mat", "a.tif"])
def test_compressed_input_is_refused_by_its_stated_size(name, monkeypatch):
    zeros = np.zeros((2000, 2000, 5), np.uint8)
    if name == "a.hdr":
        envi(name, zeros, **{"file compression": 1})
        Path("a.img").write_bytes(gzip.compress(zeros.tobytes(), 1))
    elif name == "a.tif":
        gdal(name, zeros, compress="zstd", tiled=True, blockxsize=2000, blockysize=2000)
    elif name == "a.mat":
        savemat(name, {"cube": zeros}, do_compression=True)
    else:
        np.savez_compressed(name, zeros)
    monkeypatch.setenv("HSIGRAPH_MEMORY_GB", "0.01")
    with pytest.raises(InputError, match="Unpacking.*0.02 GB"):
        open_scene(name).window(slice(1))


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.hdr", np.random.default_rng(0).bytes(300), "binary, not a text header"),
        ("a.csv", np.random.default_rng(0).bytes(300), "binary, not a table"),
        ("b.dat", np.random.default_rng(0).bytes(300), "no ENVI header"),
        ("b.zip", b"PK\x03\x04", "Unpack it"),
        ("b.hdf", b"\x0e\x03\x13\x01", "HDF4"),
        ("b.tif", b"<!DOCTYPE html>", "web page"),
        ("b.tif", b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unknown_file_gets_advice_that_fits_it(name, content, advice):
    Path("a.img").write_bytes(bytes(100))
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read_scene(name)


def test_a_few_bands_that_mask_many_pixels_are_named(cube):
    cube = cube.clip(1)
    cube[:3] = 0
    cube[:, 4, 2] = 0
    cube[:, 11, 9] = 0
    envi("a.hdr", cube, **{"data ignore value": 0})
    with pytest.warns(DataWarning, match="Bands 2, 9 .* 7% .* bands=0-1,3-8,10-11"):
        read_scene("a.hdr")
    assert read_scene("a.hdr", bands="0-1,3-8,10-11").valid.sum() == 21 * 30
