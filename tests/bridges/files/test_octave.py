import numpy as np
import pytest

import delaykit as dk
from delaykit.bridges.files.matrices import read_matrix
from delaykit.numeric.arrays import dense


def entry(name, kind, body="", **sizes):
    keywords = "".join(f"# {word}: {size}\n" for word, size in sizes.items())
    return f"# name: {name}\n# type: {kind}\n{keywords}{body}\n\n\n"


FILE = "# Created by Octave 8.4.0\n" + "".join(
    [
        entry("note", "sq_string", "rig 2", elements=1, length=5),
        entry("list", "cell", rows=1, columns=2) + 2 * entry("<cell-element>", "scalar", "7"),
        entry("plant", "scalar struct", " 1 1\n# length: 2", ndims=2),
        entry("A", "global matrix", " 5 6", rows=1, columns=2) + entry("tau", "scalar", "0.25"),
        entry("A", "matrix", " 0 1\n -2 -3", rows=2, columns=2),
        entry("H", "complex matrix", " (1,2) (3,-4e-1)", rows=1, columns=2),
        entry("M", "diagonal matrix", "2\n3", rows=2, columns=2),
        entry("K", "sparse matrix", "2 1 5\n1 2 -6", nnz=2, rows=2, columns=2),
        entry("n", "int32 matrix", " 2 2\n 1\n 2\n 3\n 4", ndims=2),
        entry("stack", "matrix", " 1 2 2\n 1\n 2\n 3\n 4", ndims=3),
        entry("f", "double_range", "# base, limit, increment\n0 0.3 0.1"),
        entry("long", "range", "# base, limit, increment\n0 1e12 1"),
        entry("short", "matrix", " 0 1\n -2", rows=2, columns=2),
    ]
)
VALUES = {
    "A": [[0, 1], [-2, -3]],
    "plant.A": [[5, 6]],
    "plant.tau": [[0.25]],
    "H": [[1 + 2j, 3 - 0.4j]],
    "M": [[2, 0], [0, 3]],
    "K": [[0, -6], [5, 0]],
    "n": [[1, 3], [2, 4]],
    "stack": [[[1, 2]], [[3, 4]]],
    "f": [[0, 0.1, 0.2, 0.3]],
}


@pytest.mark.parametrize("name", ["rig.mat", "rig.txt"])
def test_octave_text(tmp_path, name):
    (tmp_path / name).write_text(FILE)
    for variable, expected in VALUES.items():
        np.testing.assert_allclose(dense(read_matrix(tmp_path / name, variable)), np.array(expected) * 1.0, 1e-15)
    refusals = {"note": "not a matrix", "list": "not a matrix", "tau": "unknown", "long": "unpacked"}
    for variable, words in (refusals | {"short": "calls for 4 numbers", None: "name one variable"}).items():
        with pytest.raises(dk.DelayKitError, match=words):
            read_matrix(tmp_path / name, variable)


def test_save_ascii(tmp_path):
    (tmp_path / "A.mat").write_text("   0.0000000e+00   1.0000000e+00\n  -2.0000000e+00  -3.0000000e+00\n")
    assert read_matrix(tmp_path / "A.mat").tolist() == read_matrix(tmp_path / "A.mat", "A").tolist() == VALUES["A"]
