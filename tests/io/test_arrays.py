import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hsigraph import InputError, read_scene

CUBE = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
TRUTH = np.array([[1, 2, 0], [2, 1, 1]])


def test_npy_npz_and_mat(tmp_path):
    np.save(tmp_path / "a.npy", CUBE.astype(">i2"))
    np.savez(tmp_path / "a.npz", cube=CUBE, gt=TRUTH)
    savemat(tmp_path / "a.MAT", {"cube": CUBE, "gt": TRUTH, "note": "text"}, appendmat=False)
    for cube, truth in [("a.npy", "a.npz"), ("a.npz", "a.MAT"), ("a.MAT", "a.MAT")]:
        scene = read_scene(tmp_path / cube, truth=tmp_path / truth)
        assert scene.cube.dtype == np.float32
        np.testing.assert_array_equal(scene.cube, CUBE)
        np.testing.assert_array_equal(scene.truth, TRUTH)


def test_bands_by_pixels_matrices_are_column_major(tmp_path):
    columns = np.stack([CUBE[row, col] for col in range(3) for row in range(2)], 1)
    savemat(tmp_path / "a.mat", {"Y": columns, "nRow": 2, "nCol": 3})
    savemat(tmp_path / "end.mat", {"A": np.eye(2)[:, [0, 1, 1, 0, 0, 0]], "M": np.ones((4, 2))})
    scene = read_scene(tmp_path / "a.mat", truth=tmp_path / "end.mat")
    np.testing.assert_array_equal(scene.cube, CUBE)
    assert scene.truth.tolist() == [[1, 2, 1], [2, 1, 1]]


def test_several_cubes_are_listed(tmp_path):
    np.savez(tmp_path / "a.npz", day=CUBE, night=CUBE + 1)
    with pytest.raises(InputError, match=r"day \(2, 3, 4\), night.*variable="):
        read_scene(tmp_path / "a.npz")
    assert read_scene(tmp_path / "a.npz", variable="night").cube[0, 0, 0] == 1


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="never loaded"):
        read_scene(tmp_path / "a.npy")


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.xyz"])
def test_damaged_and_missing_files(tmp_path, name):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read_scene(tmp_path / name)
    (tmp_path / name).write_bytes(b"not an array")
    with pytest.raises(InputError, match=name):
        read_scene(tmp_path / name)


def test_no_data_replaces_each_variable_s_own(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        for band in range(3):
            file[f"B{band}"] = np.arange(20).reshape(4, 5)
            file[f"B{band}"].attrs["_FillValue"] = band
    assert np.flatnonzero(~read_scene(tmp_path / "a.nc", no_data=7).valid).tolist() == [7]
