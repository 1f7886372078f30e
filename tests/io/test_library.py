import json
from pathlib import Path

import numpy as np
import pytest
from spectral import BandResampler
from spectral.io.envi import SpectralLibrary

from experiments.naming_study import first_suggestions
from hsigraph import InputError, Scene
from hsigraph.io import Library, open_scene
from hsigraph.io.library import resampled

FINE = np.arange(350.0, 1101)
NM = np.linspace(420, 980, 29)


def dip(x, centre, width=25):
    return 1 - 0.5 * np.exp(-0.5 * ((x - centre) / width) ** 2)


def write(path, x=FINE, **spectra):
    np.savetxt(
        path,
        np.column_stack([x, *spectra.values()]),
        delimiter=",",
        header=",".join(["wavelength", *spectra]),
        comments="",
    )
    return path


def test_resampling_by_band_width():
    found = resampled(dip(FINE, 700, 10)[None], FINE, NM, np.full(29, 40))[0]
    blurred = np.hypot(10, 40 / 2.3548)  # two Gaussians convolve to one
    np.testing.assert_allclose(1 - found, (1 - dip(NM, 700, blurred)) * 10 / blurred, atol=1e-4)
    peer = BandResampler(FINE, NM, np.ones(len(FINE)), np.full(29, 20))(dip(FINE, 700, 60))
    np.testing.assert_allclose(resampled(dip(FINE, 700, 60)[None], FINE, NM, None)[0], peer, atol=0.01)


def test_the_continuum_sees_through_a_slope_and_a_poor_match_is_none(tmp_path):
    path = write(tmp_path / "a.csv", right=dip(FINE, 600), sloped=dip(FINE, 850) * FINE, flat=FINE**0)
    scene = Scene.from_array(np.ones((1, 29)), wavelengths=NM)
    spectrum = dip(NM, 600) * NM
    assert Library(path, scene).suggest(spectrum)[0].name != "right"
    assert [(one.name, one.matches) for one in Library(path, scene, measure="continuum").suggest(spectrum)][
        :2
    ] == [("right", True), ("sloped", False)]
    assert not any(one.matches for one in Library(path, scene).suggest(1.01 - dip(NM, 500)))


def test_spectra_are_compared_where_they_have_values(tmp_path):
    scene = Scene.from_array(np.ones((1, 29)), wavelengths=NM)
    path = write(
        tmp_path / "a.csv", part=np.where(FINE < 800, dip(FINE, 600), -1.23e34), whole=dip(FINE, 630)
    )
    assert Library(path, scene).suggest(dip(NM, 600))[0].name == "part"
    with pytest.raises(InputError, match="covers half"):
        Library(write(tmp_path / "b.csv", FINE + 1500, far=FINE), scene)


def test_the_command_suggests_and_never_names(hsigraph):
    cube = np.stack([dip(NM, 500), dip(NM, 800), 1.01 - dip(NM, 650)]).repeat(40, 0).reshape(12, 10, 29)
    (cube + np.random.default_rng(0).normal(0, 0.003, cube.shape)).astype("<f4").tofile("a.img")
    listed = f"wavelength={{{','.join(map(str, NM / 1000))}}}\nfwhm={{{','.join(['0.03'] * 29)}}}"
    Path("a.hdr").write_text(f"ENVI\nsamples=10\nlines=12\nbands=29\ndata type=4\ninterleave=bip\n{listed}\n")
    np.testing.assert_allclose(open_scene("a.hdr").raster.widths, 30)
    header = {"wavelength": FINE.tolist(), "spectra names": ["hematite", "olivine"]}
    SpectralLibrary(np.stack([dip(FINE, 500), dip(FINE, 800)]), header).save("minerals")
    code, out, _ = hsigraph("a.hdr", "n_clusters=3", "library=minerals.sli", "hydra.run.dir=run")
    record = json.loads(Path("run/metrics.json").read_text())
    labels = np.load("run/labels.npy")
    best = [record["suggestions"][labels[row, 0]][0] for row in (1, 5, 10)]
    assert (code, [one["matches"] and one["name"] for one in best]) == (0, ["hematite", "olivine", False])
    assert record["names"] == ["cluster 1", "cluster 2", "cluster 3"] and "no match" in out
    assert "olivine? (0.0" in Path("run/report.html").read_text()


@pytest.mark.parametrize("name", ["samson", "jasper_ridge"])
def test_published_endmembers_name_their_clusters(name, public_scene):
    for majority, best in first_suggestions(public_scene(name)):
        assert (best.name, best.matches) == (majority, True)
