import numpy as np
import pytest

import delaykit as dk
from delaykit.bridges.files.matrices import read_matrix

h5py = pytest.importorskip("h5py")
A = np.array([[0, 1.5, 0], [2, -3, 4]])
STACK = np.arange(24.0).reshape(2, 3, 4)


def put(group, name, values, kind="double", **attributes):
    group.create_dataset(name, data=np.transpose(values)).attrs.update(MATLAB_class=np.bytes_(kind), **attributes)


@pytest.fixture
def rig(tmp_path):
    with h5py.File(tmp_path / "rig.mat", "w", userblock_size=512) as file:
        put(file, "A", A)
        put(file, "stack", STACK)
        put(file, "H", np.rec.fromarrays([A, -A], names="real,imag"))
        put(file, "text", np.array([[72, 122]], "u2"), "char")
        put(file, "object", np.ones((1, 6), "u4"), "table")
        put(file, "empty", np.array([0, 3], "u8"), MATLAB_empty=1)
        put(file.create_group("plant"), "K", 2 * A)
        sparse = file.create_group("S")
        sparse.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
        sparse.update(data=[2, 1.5, -3, 4], ir=np.array([1, 0, 1, 1], "u8"), jc=np.array([0, 1, 3, 4], "u8"))
        file.create_dataset("huge", (20_000, 20_000), float, chunks=(10, 10))
        (tmp_path / "other.bin").write_bytes(bytes(8))
        file.create_dataset("outside", (1, 1), float, external=[(str(tmp_path / "other.bin"), 0, 8)])
        file["link"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "A")
    with open(tmp_path / "rig.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return tmp_path / "rig.mat"


def test_version_7_3(rig):
    for name, expected in {"A": A, "H": A - 1j * A, "plant.K": 2 * A, "stack": np.moveaxis(STACK, 2, 0)}.items():
        np.testing.assert_array_equal(read_matrix(rig, name), expected)
    np.testing.assert_array_equal(read_matrix(rig, "S").toarray(), A)
    assert read_matrix(rig, "empty").size == 0


def test_what_is_no_matrix_of_this_file(rig):
    refusals = {"text": "not a matrix", "object": "not a matrix", "plant": "name a field", "huge": "unpacked"}
    for name, words in (refusals | {"outside": "another file", "link": "unknown variable"}).items():
        with pytest.raises(dk.DelayKitError, match=words):
            read_matrix(rig, name)


def test_other_hdf5_files_may_be_transposed(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["A"] = A
    with pytest.raises(dk.InputError, match="not MATLAB's"):
        read_matrix(tmp_path / "a.mat")
