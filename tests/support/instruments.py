"""Invented spectra, as instruments and published libraries write them."""

import numpy as np

from support.tables import lines

NAMES = ["soil", "green leaf", "shale"]
NM = np.arange(400, 2501, 50)


def measured(nm):
    """The three materials, at any wavelengths."""
    x = np.asarray(nm) / 1000
    return np.round(
        [0.1 + 0.15 * x, 0.05 + 0.5 * np.exp(-((x - 1) ** 2) / 0.3), 0.3 + 0.2 * np.cos(2 * x)], 4
    )


VALUES = measured(NM)
SOIL = VALUES[0]
PERCENT = np.round(100 * SOIL, 2)
ONES = np.full(len(NM), 900)


def columns(*values, delimiter="\t"):
    return lines(zip(*values, strict=True), delimiter)


def ecostress(name, values):
    return (
        f"Name: {name}\nType: Mineral\nClass: Silicate\nParticle Size: 45, 125\nSample No.: 1023\n"
        "Description: Dried, then sieved; 2 of 3 splits,\nwith 10 % quartz\n"
        "X Units: Wavelength (micrometers)\nY Units:Reflectance (percent)\n"
        f"First X Value: 2.5\nLast X Value: 0.4\nNumber of X Values: {len(NM)}\nAdditional Information: none\n\n"
    ) + columns(NM[::-1] / 1000, np.round(100 * values[::-1], 2), delimiter="\t ")


def usgs(title, values):
    return f" splib07a Record=18: {title}\n" + "".join(f"{value:15.7e}\n" for value in values)


# Each has its suffix, its text, and the values that it stores.
INSTRUMENTS = {
    "bare": ("txt", columns(NM, SOIL, delimiter="  "), SOIL),
    "OPUS": ("dpt", columns(NM, SOIL, delimiter=","), SOIL),
    "ECOSTRESS": ("txt", ecostress("soil", SOIL), PERCENT),
    "RELAB": (
        "asc",
        f"{len(NM)}\n" + columns(NM, SOIL, delimiter="  ") + "\nC1AB01\n Dry soil, 45 um\n",
        SOIL,
    ),
    "ASD": (
        "asd.txt",
        "\nText conversion of header file C:\\field\\soil.asd\n-------------\n\0\0\0\n"
        "The instrument number was 6411/2\nNew ASD spectrum file: Program version = 6.02 file version = 7.00\n"
        "Spectrum saved: 05/14/2020 at 10:31:02\nVNIR integration time : 17\n"
        "VNIR channel 1 wavelength = 350 wavelength step = 1\nThere were 25 samples per data value\n"
        "xmin = 350 xmax= 2500\nymin= 0 ymax= 1.25\nJoin between VNIR and SWIR1 was 1000 nm\n"
        "GPS-Latitude is S0\n\nWavelength\tsoil\n" + columns(NM, SOIL, delimiter="\t "),
        SOIL,
    ),
    "Spectral Evolution": (
        "sed",
        "Comment: \nVersion: 2.3\nFile Name: C:\\field\\a_001.sed\nDetectors: 512,256,256\n"
        "Temperature (C): 26.1,8.5,-5.8,26.5,8.5,-5.8\nUnits: W/m^2/sr/nm\nWavelength Range: 350,2500\n"
        "Columns [5]:\nData:\nChan.#\tWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n"
        + columns(range(len(NM)), NM, ONES, 9 * PERCENT, PERCENT),
        PERCENT,
    ),
    "Spectra Vista": (
        "sig",
        "/*** Spectra Vista SIG Data ***/\nname= a_001.sig\nintegration= 50, 40, 10, 50, 40, 10\n"
        "temp= 31.2, -5.1, -9.8, 31.4, -5.1, -9.8\ngpstime= ,\nfactors= 0.98, 1.01, 1.00\ndata= \n"
        + columns(NM, ONES, 9 * PERCENT, PERCENT, delimiter="  "),
        PERCENT,
    ),
    "Ocean Optics": (
        "txt",
        "SpectraSuite Data File\n++++++++++++\nDate: Tue May 05 10:00:00 CEST 2020\n"
        "Integration Time (usec): 100000 (USB2G1)\nNumber of Pixels in Processed Spectrum: 43\n"
        ">>>>>Begin Processed Spectral Data<<<<<\n"
        + columns(NM, PERCENT).replace(".", ",")
        + ">>>>>End Processed Spectral Data<<<<<\n",
        PERCENT,
    ),
    "Avantes": (
        "txt",
        "Integration time [ms]: 10,000\nAveraging Nr. [scans]: 5\nWave   ;Sample   ;Dark     ;Reference;Reflectance\n"
        "[nm]   ;[counts] ;[counts] ;[counts] ;[%]\n\n"
        + columns(NM, 9 * PERCENT, ONES, ONES, PERCENT, delimiter=";"),
        PERCENT,
    ),
    "USGS, version 6": (
        "asc",
        "USGS Digital Spectral Library splib06a\nData Series 231, 2007.\n\nASCII Spectral Data file contents:\n"
        "line 15 title\nline 16 history\nline 17 to end:  3-columns of data:\n"
        "     wavelength     reflectance    standard deviation\n\n(standard deviation of 0.000000 means not measured)\n"
        "(      -1.23e34  indicates a deleted number)\n----------------------------------------------------\n"
        "soil             W1R1Bb AREF\ncopy of splib05a r 24\n"
        + columns(NM / 1000, SOIL, 0 * SOIL, delimiter="     "),
        SOIL,
    ),
}
