"""One small scene, saved in every format nearly always by another library's writer."""

import struct

import h5py
import numpy as np
import rasterio
import spectral
import tifffile
import xarray
import zarr
from scipy.io import savemat

CRS = rasterio.CRS.from_epsg(32633)
TRANSFORM = rasterio.Affine(2.0, 0, 500_000, 0, -2.0, 4_000_000)


def gdal(path, cube, driver="GTiff", transform=TRANSFORM, **options):
    with rasterio.open(
        path, "w", driver, *cube.shape[1::-1], cube.shape[2], CRS, transform, cube.dtype, **options
    ) as out:
        out.write(cube.transpose(2, 0, 1))


def envi(path, cube, interleave="bil", order=0, **metadata):
    spectral.envi.save_image(str(path), cube, interleave=interleave, byteorder=order, metadata=metadata)


def erdas_lan(path, cube):
    """Newer versions of GDAL read this format, but no longer write it."""
    rows, cols, bands = cube.shape
    packing = {"uint8": 0, "int16": 2}[cube.dtype.name]
    layout = struct.pack("<6s2h6x2i", b"HEAD74", packing, bands, cols, rows)
    first_centre = struct.pack("<4f", 500_001, 3_999_999, 2, 2)
    path.write_bytes(layout.ljust(112, b"\0") + first_centre + cube.transpose(0, 2, 1).tobytes())


def hdf5(path, cube):
    with h5py.File(path, "w") as file:
        file["site/reflectance"] = cube.astype(cube.dtype.newbyteorder(">"))


def matlab73(path, cube):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["cube"] = cube.T
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def netcdf(path, cube, **attributes):
    rows, cols, bands = cube.shape
    axes = {
        "wavelength": 0.4 + 0.1 * np.arange(bands),
        "y": 3_999_999 - 2.0 * np.arange(rows),
        "x": 500_001 + 2.0 * np.arange(cols),
    }
    with h5py.File(path, "w") as file:
        file["radiance"], file["crs"] = cube.transpose(2, 0, 1), 0
        file["crs"].attrs["crs_wkt"] = CRS.to_wkt()
        file["radiance"].attrs.update(attributes, grid_mapping="crs")
        for axis, (name, values) in zip(file["radiance"].dims, axes.items(), strict=True):
            file[name] = values
            file[name].make_scale(name)
            axis.attach_scale(file[name])


def labelled(cube, order=("y", "x", "wavelength"), **attributes):
    rows, cols, bands = cube.shape
    coordinates = {
        "y": 3_999_999 - 2.0 * np.arange(rows),
        "x": 500_001 + 2.0 * np.arange(cols),
        "wavelength": ("wavelength", 0.4 + 0.1 * np.arange(bands), {"units": "um"}),
        "spatial_ref": ((), 0, {"crs_wkt": CRS.to_wkt()}),
    }
    array = xarray.DataArray(cube, coordinates, ("y", "x", "wavelength"), "radiance", attributes)
    return array.expand_dims([name for name in order if name not in array.dims]).transpose(*order)


def pages(path, cube, **options):
    tifffile.imwrite(path, cube.transpose(2, 0, 1), photometric="minisblack", **options)


def band_files(folder, cube):
    folder.mkdir()
    for band in range(cube.shape[2]):
        gdal(folder / f"B{band + 1}.tif", cube[..., band, None])


def vrt(path, cube):
    band_files(path.parent / "bands", cube)
    source = '<SimpleSource><SourceFilename relativeToVRT="1">bands/B{}.tif</SourceFilename></SimpleSource>'
    bands = "".join(f"<VRTRasterBand>{source.format(i + 1)}</VRTRasterBand>" for i in range(cube.shape[2]))
    path.write_text(
        f'<VRTDataset rasterXSize="{cube.shape[1]}" rasterYSize="{len(cube)}">{bands}</VRTDataset>'
    )


def variables(path, cube):
    xarray.Dataset({f"Band{i + 1}": (("y", "x"), cube[..., i]) for i in range(cube.shape[2])}).to_netcdf(path)


# Files whose size says whether they are whole.
WRITERS = {
    **{f"{i}{o}.hdr": lambda p, c, i=i, o=o: envi(p, c, i, o) for i in ("bsq", "bil", "bip") for o in (0, 1)},
    "a.tif": gdal,
    "band.tiff": lambda p, c: gdal(p, c, interleave="band", compress="lzw", endianness="big"),
    "a.img": lambda p, c: gdal(p, c, "HFA"),
    "a.lan": erdas_lan,
    "v5.mat": lambda p, c: savemat(p, {"cube": c}),
    "v73.mat": matlab73,
    "a.h5": hdf5,
    "a.nc": netcdf,
    "a.npy": lambda p, c: np.save(p, np.asfortranarray(c)),
    "a.npz": lambda p, c: np.savez(p, c),
}
MORE_WRITERS = {
    "pages.tif": lambda p, c: pages(p, c, metadata=None),
    "packed.tif": lambda p, c: pages(p, c, compression="zlib", metadata=None),
    "imagej.tif": lambda p, c: pages(p, c, imagej=True),
    "a.ome.tif": lambda p, c: pages(p, c, metadata={"axes": "CYX"}, byteorder=">"),
    "a.jp2": lambda p, c: gdal(p, c, "JP2OpenJPEG", reversible=True, quality=100),
    "esri.bil": lambda p, c: gdal(p, c, "EHdr"),
    "bare.zarr": lambda p, c: zarr.create_array(p, data=c, chunks=(7, 7, 5)),
    "struct.mat": lambda p, c: savemat(p, {"hsi": {"Data": c, "info": {"gain": 2}}}, do_compression=True),
    "packed.npz": lambda p, c: np.savez_compressed(p, c),
    "bands.nc": variables,
    "folder": band_files,
    "a.vrt": vrt,
}
