import numpy as np
import pytest
from scipy.io import savemat

from hsigraph import InputError, Scene
from hsigraph.io import read_endmembers

SCENE = Scene.from_array(np.ones((2, 2, 3)), wavelengths=[450, 500, 600])
EXPECTED = [[1.5, 2, 3], [4.5, 4, 2]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("wavelength,soil,été\n400,1,5\n500,2,4\n600,3,2\n", "utf-8-sig"),
        ("My library\r\n\r\nWavelength (µm);soil;été\r\n0,6;3;2\r\n0,5;2;4\r\n0,4;1;5\r\n;;\r\n", "cp1252"),
        ("name\t400\t500\t600\nsoil\t1\t2\t3\nété\t5\t4\t2\n", "utf-16"),
        ("soil,été,wavelength,note\n-,-,nm,\n1,5,400,x\n2,4,500,y\n3,2,600,z", "utf-8"),
        ("soil,1.5,2,3\nété,4.5,4,2", "utf-8"),
        ("soil,été\n1.5,4.5\n2,4\n3,2", "utf-8"),
    ],
)
def test_tables(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    found = read_endmembers(tmp_path / "a.csv", SCENE)
    np.testing.assert_allclose(found.values, EXPECTED, rtol=1e-6)
    assert found.names == ["soil", "été"]


def test_arrays_and_envi_libraries(tmp_path):
    np.save(tmp_path / "a.npy", EXPECTED)
    savemat(tmp_path / "a.mat", {"M": np.transpose(EXPECTED), "A": np.ones((2, 4))})
    np.array([[10, 20, 30], [50, 40, 20]], ">i2").tofile(tmp_path / "a.sli")
    (tmp_path / "a.hdr").write_text(
        "ENVI\nsamples=3\nlines=2\nbands=1\ndata type=2\nbyte order=1\nreflectance scale factor=10\n"
        "wavelength units=Micrometers\nwavelength={.4,.5,.6}"
    )
    for name in ("a.npy", "a.mat", "a.sli", "a.hdr"):
        np.testing.assert_allclose(read_endmembers(tmp_path / name, SCENE).values, EXPECTED, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nm,a\n900,1\n950,2", "900 to 950 nm"),
        ("1,2\n3,4", "3 bands"),
        ("a,b\n1,2\n3,x\n4,5", "line 3: 'x'"),
        ("", "no"),
    ],
)
def test_tables_that_cannot_match(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_endmembers(tmp_path / "a.csv", SCENE)
