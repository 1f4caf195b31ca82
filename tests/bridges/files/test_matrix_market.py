import numpy as np
import pytest
import scipy

import delaykit as dk
from delaykit.bridges.files.matrices import read_matrix
from delaykit.numeric.arrays import dense


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("scale", [1, 0.37, 2 - 1j])
def test_what_scipy_writes(tmp_path, form, scale):
    A = scale * np.random.default_rng(0).integers(-3, 4, (4, 4))
    for symmetry, matrix in {
        "general": A[:3],
        "symmetric": A + A.T,
        "skew-symmetric": A - A.T,
        "hermitian": A + A.conj().T,
    }.items():
        scipy.io.mmwrite(tmp_path / "a.mtx", form(matrix), symmetry=symmetry)
        np.testing.assert_allclose(dense(read_matrix(tmp_path / "a.mtx")), matrix, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("coordinate real general\n% note\n2 2 2\n1 1 +2.5\n\n2 2 -.5D0\n", [[2.5, 0], [0, -0.5]]),
        ("Coordinate Integer Symmetric\n2 2 2\n1 1 2e3\n1 2 +3.0\n", [[2000, 3], [3, 0]]),
        ("coordinate pattern general\n1 2 1\n1 2", [[0, 1]]),
        ("coordinate real general\n1 1 2\n1 1 2\n1 1 3", [[5]]),
        ("coordinate real general\n1 2 0\n", [[0, 0]]),
    ],
)
def test_other_writers(tmp_path, text, expected):
    (tmp_path / "a.mtx").write_text(f"%%MatrixMarket matrix {text}")
    assert dense(read_matrix(tmp_path / "a.mtx")).tolist() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("array real symmetric\n2 2\n1\n2\n", "calls for 3 entries, but it holds 2"),
        ("array real symmetric\n2 2\n1\n2\n2\n3\n", "calls for 3 entries, but it holds 4"),
        ("array real general\n2 2\n1 2\n3 4\n", "line 3 has 2 numbers"),
        ("array real symmetric\n2 1\n1\n2\n", "says symmetric"),
        ("array real general\n1 1\n1.5.2\n", "line 3: '1.5.2' has no place"),
        ("array real general\n1 1\n1e999\n", "not finite"),
        ("array real upper\n1 1\n1\n", "no Matrix Market header"),
        ("coordinate real general\n2 2\n", "entries are missing"),
        ("coordinate integer general\n2 2 2\n1 1 2\n2 2 -3.5\n", "line 4: the value is no integer"),
        ("coordinate real general\n1 1 1\n1 1 2 3\n", "line 3 has 4 numbers"),
        ("coordinate pattern general\n1 1 1\n1 1 2\n", "line 3 has 3 numbers"),
        ("coordinate real general\n2 2 1\n0 1 2\n", "no such row"),
        ("coordinate real general\n2 2 1\n1.5 1 2\n", "no such row"),
        ("coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5\n", "both triangles"),
        ("coordinate real skew-symmetric\n2 2 1\n1 1 5\n", "diagonal"),
    ],
)
def test_a_file_that_contradicts_its_header(tmp_path, text, words):
    (tmp_path / "a.mtx").write_text(f"%%MatrixMarket matrix {text}")
    with pytest.raises(dk.InputError, match=words):
        read_matrix(tmp_path / "a.mtx")
