import pytest

import delaykit as dk
from delaykit.bridges.files.matrices import read_matrix


@pytest.mark.parametrize(
    "text",
    [
        ",1\n2,-3\n",
        ",0\n0,-3\n",
        ";1;2\n3;4;5\n6;7;8\n",
        "\t0\t1\n1\t2\t3\n2\t4\t5\n",
        ",x2\n5,1\n2,-3\n",
        "#NV;1\n2;3\n",
    ],
)
def test_a_missing_corner_drops_nothing(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(dk.InputError, match=r"line 1.*column 1"):
        read_matrix(tmp_path / "a.csv", square=True)


@pytest.mark.parametrize(
    "text",
    [
        ",1,2\n1,0,1\n2,2,-3\n",
        ",10,20\nx,0,1\nv,2,-3\n",
        ",x,v\n101,0,1\n205,2,-3\n",
        "#DATA\n0,1 # first; of two\n2,-3\n",
        "States: 2\nposition;0;1\nspeed;2;-3\n",
    ],
)
def test_labels_and_comments_are_dropped(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_matrix(tmp_path / "a.csv", square=True).tolist() == [[0, 1], [2, -3]]
