"""One small scene, saved in every format by other libraries' writers."""

import h5py
import numpy as np
import rasterio
import spectral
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


WRITERS = {
    **{f"{i}{o}.hdr": lambda p, c, i=i, o=o: envi(p, c, i, o) for i in ("bsq", "bil", "bip") for o in (0, 1)},
    "a.tif": gdal,
    "band.tiff": lambda p, c: gdal(p, c, interleave="band", compress="lzw", endianness="big"),
    "a.img": lambda p, c: gdal(p, c, "HFA"),
    "a.lan": lambda p, c: gdal(p, c, "LAN"),
    "v5.mat": lambda p, c: savemat(p, {"cube": c}),
    "v73.mat": matlab73,
    "a.h5": hdf5,
    "a.nc": netcdf,
    "a.npy": lambda p, c: np.save(p, np.asfortranarray(c)),
    "a.npz": lambda p, c: np.savez(p, c),
}
