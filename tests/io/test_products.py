"""Sensor products, rebuilt from their descriptions, and lab captures."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from support.files import CRS, TRANSFORM, envi, gdal

from hsigraph import DataWarning, InputError, read_scene
from hsigraph.cli import main
from hsigraph.io import open_scene

NM = 400.0 + 100 * np.arange(12)


def test_emit_drops_bad_bands_and_maps_its_outputs_by_the_lookup_table(cube, stripes):
    rows, cols = (np.pad(index.T + 1, 2) for index in np.indices((24, 30)))  # turned, within a margin
    with h5py.File("emit.nc", "w") as file:
        file.attrs.update(geotransform=TRANSFORM.to_gdal(), spatial_ref=CRS.to_wkt())
        file["reflectance"] = cube
        file["location/glt_y"] = rows
        file["location/glt_x"] = cols
        file["sensor_band_parameters/wavelengths"] = NM
        file["sensor_band_parameters/good_wavelengths"] = np.uint8(NM != 900)
    gdal("truth.tif", np.pad(stripes.truth.T, 2).astype(np.uint8)[..., None])
    scene = read_scene("emit.nc", truth="truth.tif")
    assert scene.wavelengths.tolist() == NM[NM != 900].tolist()
    np.testing.assert_array_equal(scene.truth, stripes.truth)
    assert (
        main(
            [
                "emit.nc",
                "method=kmeans",
                "n_clusters=3",
                "crop=[4,24,0,30]",
                "report=false",
                "hydra.run.dir=run",
            ]
        )
        == 0
    )
    with rasterio.open("run/labels.tif") as written:
        assert (written.transform, written.crs) == (TRANSFORM, CRS)
        np.testing.assert_array_equal(
            written.read(1), np.pad(np.load("run/labels.npy").T + 1, [(2, 2), (6, 2)])
        )


def test_prisma_is_joined_scaled_and_placed(cube):
    stored = cube.clip(0).astype(np.uint16)
    wavelengths = np.where(NM == 400, 0, NM)
    with h5py.File("a.he5", "w") as file:
        for part, bands, top in (("Vnir", slice(4, None, -1), 2), ("Swir", slice(None, 4, -1), 3)):
            file[f"HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/{part.upper()}_Cube"] = stored[..., bands].swapaxes(
                1, 2
            )
            file.attrs.update(
                {f"List_Cw_{part}": wavelengths[bands], f"L2Scale{part}Min": 1, f"L2Scale{part}Max": top}
            )
        file.attrs.update(
            Product_ULcorner_easting=500_001, Product_ULcorner_northing=3_999_999, Epsg_Code=32633
        )
        file.attrs.update(Product_LRcorner_easting=500_059, Product_LRcorner_northing=3_999_953)
    scene = read_scene("a.he5")
    np.testing.assert_allclose(
        scene.cube, (1 + stored * np.where(NM < 900, 1, 2) / 65535)[..., 1:], rtol=1e-6
    )
    assert (scene.wavelengths.tolist(), scene.georeference.transform) == (NM[1:].tolist(), TRANSFORM[:6])
    assert read_scene("a.he5", variable="SWIR_Cube").wavelengths.tolist() == NM[:4:-1].tolist()


def test_prisma_s_undeclared_fill_is_masked(cube):
    stored = cube.clip(1).astype(np.uint16)
    stored[:3] = 0
    stored[3, :, 6:] = 0  # one spectrometer's swath is a little narrower
    stored[5, 5, 2] = 0
    with h5py.File("a.he5", "w") as file:
        for part, bands in (("Vnir", slice(6)), ("Swir", slice(6, 12))):
            file[f"PRS_L2D_HCO/Data Fields/{part.upper()}_Cube"] = stored[..., bands].swapaxes(1, 2)
            file.attrs.update({f"List_Cw_{part}": NM[bands], f"L2Scale{part}Min": 1, f"L2Scale{part}Max": 2})
    valid = read_scene("a.he5").valid
    assert not valid[:4].any() and valid[4:].all()


def test_enmap_takes_its_gains_from_the_xml(cube):
    gdal("ENMAP01-SPECTRAL_IMAGE.TIF", cube)
    with pytest.warns(DataWarning, match="METADATA.XML is not beside"):
        read_scene("ENMAP01-SPECTRAL_IMAGE.TIF")
    fields = "<wavelengthCenterOfBand>{0}</wavelengthCenterOfBand>"
    fields += "<GainOfBand>{0}e-6</GainOfBand><OffsetOfBand>2</OffsetOfBand>"
    bands = "".join(f"<bandID>{fields.format(nm)}</bandID>" for nm in NM)
    Path("ENMAP01-METADATA.XML").write_text(
        f"<level_X><bandCharacterisation>{bands}</bandCharacterisation></level_X>"
    )
    scene = read_scene("ENMAP01-SPECTRAL_IMAGE.TIF")
    np.testing.assert_allclose(scene.cube, cube * NM / 1e6 + 2, rtol=1e-6)
    np.testing.assert_array_equal(scene.wavelengths, NM)


def test_neon_and_tanager(cube):
    with h5py.File("neon.h5", "w") as file:
        group = file.create_group("SITE/Reflectance")
        group["Reflectance_Data"] = cube
        group["Metadata/Spectral_Data/Wavelength"] = NM
        group["Metadata/Ancillary_Imagery/Weather_Quality_Indicator"] = cube[..., :3]
        group["Reflectance_Data"].attrs["Scale_Factor"] = 1000.0
        group["Metadata/Coordinate_System/EPSG Code"] = "32633"
        group["Metadata/Coordinate_System/Map_Info"] = (
            "UTM, 1, 1, 500000, 4000000, 2, 2, 33, North, WGS-84, units=Meters, 0"
        )
    with h5py.File("tanager.h5", "w") as file:
        group = file.create_group("HDFEOS/GRIDS/HYP/Data Fields")
        group["surface_reflectance"] = group["surface_reflectance_uncertainty"] = (
            cube.transpose(2, 0, 1) / 1000
        )
        group["surface_reflectance"].attrs.update(wavelengths=NM, wavelengths_units="nm")
        file["HDFEOS INFORMATION/StructMetadata.0"] = (
            "UpperLeftPointMtrs=(500000.0,4000000.0)\nLowerRightMtrs=(500060.0,3999952.0)\nZoneCode=33"
        )
    for scene in map(read_scene, ("neon.h5", "tanager.h5")):
        np.testing.assert_allclose(scene.cube, cube / 1000, rtol=1e-6)
        np.testing.assert_array_equal(scene.wavelengths, NM)
        assert (scene.georeference.transform, scene.georeference.crs) == (TRANSFORM[:6], CRS.to_wkt())


@pytest.mark.parametrize("names", [("WHITEREF_scan", "DARKREF_scan"), ("whiteReference", "darkReference")])
def test_a_capture_is_calibrated_by_column(stripes, names):
    rng = np.random.default_rng(0)
    dark = rng.uniform(50, 90, (30, 12))
    gain = rng.uniform(1000, 3000, (30, 12))
    envi("scan.hdr", dark + gain * stripes.cube)
    with pytest.raises(InputError, match="No white reference"):
        read_scene("scan.hdr", calibrate=True)
    envi("WHITEREF_scan2.hdr", np.ones((2, 30, 12)))
    for name, level in zip(names, (dark + gain, dark), strict=True):
        envi(f"{name}.hdr", np.stack([level - 5, level + 5]))
    with pytest.warns(DataWarning, match=f"raw counts.*{names[0]}"):
        assert read_scene("scan.hdr").cube.mean() > 100
    window = open_scene("scan.hdr", calibrate=True).window(slice(2, 9), slice(5, None, 2))
    np.testing.assert_allclose(window.cube, stripes.cube[2:9, 5::2], atol=1e-5)

    gain[:, 0] = 0
    gain[7, 3] = 0
    envi("flat.hdr", np.stack([dark + gain - 5, dark + gain + 5]))
    with pytest.warns(DataWarning) as caught:
        scene = read_scene("scan.hdr", white="flat.hdr")
    assert "In 1 column" in str(caught[0].message)
    assert (scene.bands[0], np.flatnonzero(~scene.valid.any(0)).tolist()) == (1, [7])
    envi("narrow.hdr", np.ones((2, 9, 12)))
    with pytest.raises(InputError, match="9 columns"):
        read_scene("scan.hdr", white="narrow.hdr")
