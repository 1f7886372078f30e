"""Products' folders, laid out as their providers deliver them. Each function returns the folder."""

from pathlib import Path

import numpy as np
import rasterio
from PIL import Image

from support.files import TRANSFORM, envi, gdal

NM = 400.0 + 100 * np.arange(12)
S2_BANDS = ["01", "02", "03", "04", "05", "06", "07", "08", "8A", "09", "10", "11", "12"]
S2_NM = np.array([443, 492, 560, 665, 704, 740, 783, 833, 865, 945, 1374, 1614, 2202.0])
LANDSAT = "LC08_L2SP_044034_20200101_20200102_02_T1"


def layer(value, step=1):
    """Its pixels all differ, and its corner is 0."""
    image = value + np.arange(24 * 30, dtype=np.uint16).reshape(24, 30, 1)
    image[0, 0] = 0
    return image[::step, ::step]


def sentinel2(level="2A", offset=True):
    top = Path(f"S2A_MSIL{level}.SAFE")
    images = top / "GRANULE/L_T33TUL/IMG_DATA"
    sizes = {
        "R10m": (1, ["02", "03", "08"]),
        "R20m": (2, ["02", "03", "05", "8A", "12"]),
        "R60m": (6, ["02", "09"]),
    }
    for name, (step, bands) in (sizes if level == "2A" else {"": (1, ["02", "8A", "10"])}).items():
        (images / name).mkdir(parents=True)
        layers = {f"B{band}": layer(2000 + 100 * S2_BANDS.index(band), step) for band in bands}
        for kind, image in (layers | {"SCL": layer(4, step), "TCI": layer(9, step)}).items():
            file = images / name / f"T33TUL_20230101T101010_{kind}{name.replace('R', '_')}.jp2"
            grid = TRANSFORM @ rasterio.Affine.scale(step)
            gdal(file, image, "JP2OpenJPEG", grid, reversible=True, quality=100)
    quantity, shift = (
        ("BOA_QUANTIFICATION_VALUE", "BOA") if level == "2A" else ("QUANTIFICATION_VALUE", "RADIO")
    )
    text = f"<AOT_QUANTIFICATION_VALUE>1000</AOT_QUANTIFICATION_VALUE><{quantity}>10000</{quantity}>"
    for index, nm in enumerate(S2_NM):
        text += f'<{shift}_ADD_OFFSET band_id="{index}">{-1000 - index}</{shift}_ADD_OFFSET>' * offset
        centre = f"<Wavelength><MIN>1</MIN><CENTRAL>{nm}</CENTRAL></Wavelength>"
        text += f'<Spectral_Information bandId="{index}">{centre}</Spectral_Information>'
    (top / f"MTD_MSIL{level}.xml").write_text(
        f'<n1:Product xmlns:n1="urn:a"><n1:Info>{text}</n1:Info></n1:Product>'
    )
    return top


def landsat(scene=LANDSAT, layers=("SR_B1", "SR_B2", "SR_B7", "ST_B10", "ST_EMIS", "ST_TRAD", "QA_PIXEL")):
    top = Path(scene)
    top.mkdir()
    for number, name in enumerate(layers):
        gdal(top / f"{scene}_{name}.TIF", layer(8000 + 1000 * number))
    lines = ["GROUP = LANDSAT_METADATA_FILE"]
    groups = {
        "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS": (2.75e-5, -0.2),
        "LEVEL1_RADIOMETRIC_RESCALING": (2e-5, -0.1),
    }
    for group, (scale, offset) in groups.items():
        lines += [f"  GROUP = {group}"]
        lines += [f"    REFLECTANCE_MULT_BAND_{band} = {scale}" for band in range(1, 10)]
        lines += [f"    REFLECTANCE_ADD_BAND_{band} = {offset}" for band in range(1, 10)]
        lines += [f"  END_GROUP = {group}"]
    (top / f"{scene}_MTL.txt").write_text("\r\n".join([*lines, "END", "\0" * 50]))
    return top


def dlr(cube, mission="ENMAP01"):
    top = Path(mission)
    top.mkdir()
    gdal(top / f"{mission}-SPECTRAL_IMAGE.tif", cube)
    gdal(top / f"{mission}-QL_VNIR.tif", cube[..., :3])
    gdal(top / f"{mission}-QL_QUALITY_CLOUD.tif", cube[..., :1])
    band, gain, offset = (
        ("band", "gainOfBand", "offsetOfBand")
        if mission == "DESIS"
        else ("bandID", "GainOfBand", "OffsetOfBand")
    )
    rest = f"<{gain}>0.001</{gain}><{offset}>2</{offset}>"
    bands = "".join(
        f"<{band}><wavelengthCenterOfBand>{nm}</wavelengthCenterOfBand>{rest}</{band}>" for nm in NM
    )
    (top / f"{mission}-METADATA.xml").write_text(
        f"<doc><backgroundValue>-32768</backgroundValue><bandCharacterisation>{bands}</bandCharacterisation></doc>"
    )
    return top


def specim(cube):
    top = Path("041")
    (top / "capture").mkdir(parents=True)
    Image.new("RGB", (30, 24)).save(top / "041.png")
    (top / "manifest.xml").write_text("<manifest/>")
    for name, values in (("", cube), ("WHITEREF_", 0 * cube[:2] + 2010), ("DARKREF_", 0 * cube[:2] + 10)):
        envi(top / f"capture/{name}041.hdr", values, wavelength=NM.tolist())
    return top
