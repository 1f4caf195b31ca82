import json
import os
import random
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
import sympy
from support import ROOT, chain

import delaykit as dk
from delaykit.bridges.files.saved_tables import csv_text
from delaykit.bridges.files.writing import write_file

A = np.array([[0, 1.5], [-1250, -0.25]])
CLEAN = "0,1.5\n-1250,-0.25\n"


def matrix_in(folder, name, content=None):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "model.json").write_text(json.dumps({"A": name}))
    return dk.load(folder / "model.json").A[0]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Größe in µm\r" + CLEAN.replace("\n", "\r")).encode("cp1252"),
        "0;1,5\n-1250;-0,25\n",
        "sep=;\n0;1,5\n-1.250,0;-0,25\n",
        '"0","1,5"\n"-1250","-0,25"\n',
        "0\t1,5\n-1250\t-0,25\n",
        "0 1,5\n-1250 -0,25\n",
        "State matrix of rig 2, 2026\n\nx1,x2\n0,1.5,\n,,\n\n-1250,-0.25,\n",
        ",x1,x2\nx1,0,1.5\nx2,-1250,-0.25\n",
        ",0,1\n0,0,1.5\n1,-1250,-0.25\n",
        "% comment\n  0.0D+00  1.5D+00\n -1.25D+03 −2.5d-01\n",
        "0+0i,1.5+0i\n-1250-0i,(-0.25+0j)\n",
        "A = [0 1.5\n-1250 -0.25];\n",
        "0, 1.5;\n-1250, -0.25;\n",
    ],
)
def test_text_as_it_is_saved(tmp_path, content):
    np.testing.assert_array_equal(matrix_in(tmp_path, "A.csv", content), A)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0,1.5\n-1250\n", "line 2 has 1 cells"),
        ("0,,1\n1,2,3\n4,5,6\n", "line 1, column 2: the cell is empty"),
        ("NaN,1\n2,3\n", "not a finite number"),
        ("0,1.5\n1O,2\n", "line 2, column 1"),
        ("0,1+2i\n1,2\n", "complex"),
        ("0\t1,250\n1\t2\n", "two readings"),
        ("0;1,5\n1.250;2\n", "two readings"),
        ("0,1e999\n1,2\n", "range"),
        ("", "no numbers"),
        (b"\x00\x01\x02" * 3 + b"abcdefghijklmnopqrstuvwxyz" * 9, "not a text file"),
    ],
)
def test_bad_text_names_the_file_and_the_cause(tmp_path, content, words):
    with pytest.raises(dk.DelayKitError, match=words):
        matrix_in(tmp_path, "A.csv", content)


def test_a_column_of_decimal_commas_is_not_taken_for_two(tmp_path):
    (tmp_path / "gains.csv").write_text("0,5\n1,25\n")
    with pytest.raises(dk.InputError, match=r"0\.5 or the two numbers 0 and 5"):
        dk.load({"kp": str(tmp_path / "gains.csv")})


def test_binary_formats(tmp_path):
    sparse = scipy.sparse.csc_array(A)
    scipy.io.savemat(tmp_path / "a.mat", {"A": A, "S": sparse, "text": "x"}, do_compression=True)
    np.save(tmp_path / "a.npy", A)
    np.savez(tmp_path / "a.npz", A=A, B=A)
    scipy.sparse.save_npz(tmp_path / "s.npz", sparse)
    scipy.io.mmwrite(tmp_path / "s.mtx", sparse)
    scipy.io.mmwrite(tmp_path / "a.mtx", A)
    book = openpyxl.Workbook()
    for row in (["Rig 2"], [], [None, "x1", "x2"], [None, 0, "1,5"], [None, -1250, -0.25]):
        book.active.append(row)
    book.create_sheet("empty")
    book.save(tmp_path / "a.xlsx")
    for name in ("a.mat:A", "a.mat:s", "a.npy", "a.npz:A", "s.npz", "s.mtx", "a.mtx", "a.xlsx", "a.xlsx:Sheet"):
        np.testing.assert_array_equal(matrix_in(tmp_path, name), A)
    for name, words in (
        ("a.mat", "name one variable"),
        ("a.mat:text", "not a matrix"),
        ("a.mat:tex", "did you mean text"),
        ("b.mat", "no such file"),
    ):
        with pytest.raises(dk.InputError, match=words):
            matrix_in(tmp_path, name)


def test_unsafe_and_damaged_files_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[{}]], object))
    with (
        zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("A.npy", "w") as member,
    ):
        for _ in range(260):
            member.write(bytes(2**20))
    for name, content, words in (
        ("objects.npy", None, "pickled"),
        ("bomb.npz", None, "unpacked"),
        ("new.mat", b"MATLAB 7.3 MAT-file" + bytes(600), "not a readable|h5py"),
        ("cut.mat", b"MATLAB 5.0 MAT-file", "not a readable"),
        ("cut.xlsx", b"PK\x03\x04", "not a readable"),
        ("huge.mtx", "%%MatrixMarket matrix array real general\n19000 19000\n1\n", "but it holds 1"),
        ("comma.mtx", "%%MatrixMarket matrix array real general\n1 1\n1,5\n", "no place"),
    ):
        with pytest.raises(dk.DelayKitError, match=words):
            matrix_in(tmp_path, name, content)


def test_any_text_gives_a_table_or_our_own_error(tmp_path):
    pieces = [*"0159,,;;\t\n\n  ..-+eDi\"'x#%[]()", "1.5", "nan", "1,234", "sep=", "\r", "−", "=", "\x00"]
    generator, read = random.Random(0), 0
    for _ in range(3000):
        try:
            read += np.isfinite(
                matrix_in(tmp_path, "A.txt", "".join(generator.choices(pieces, k=generator.randint(1, 14))))
            ).all()
        except dk.DelayKitError:
            continue
    assert read > 50


def test_keys_in_any_case_and_encoding(tmp_path):
    text = '# Dämpfer\nCHARACTERISTIC = "s² + k*exp(-tau*s)"\n[Parameters]\nk = 2\n'
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "model.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert dk.characteristic(dk.load(tmp_path / "model.toml")) == dk.QuasiPolynomial("s^2 + 2*exp(-tau*s)")
    (tmp_path / "model.toml").write_bytes('characteristic = "s + exp(-τ*s)"'.encode("cp1253"))
    with pytest.raises(dk.InputError, match="UTF-8"):
        dk.load(tmp_path / "model.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"A": [[1]], "delay": [0]}', "did you mean delays"),
        ('{"charactristic": "s"}', "did you mean characteristic"),
        ('{"A": 1, "a": 2}', "twice"),
        ('{"A": 1, "A": 2}', "twice"),
        ('{"A": 1, "M": 2}', "both"),
        ('{"A": NaN}', "NaN"),
        ('{"A": true}', "expected a number"),
        ('{"M": 1, "K": 1}', "needs C"),
        ('{"format": 2, "future": 1}', "format 2"),
        ('{"characteristic": "s + a", "parameters": {"b": 1}}', "unknown parameter 'b'"),
        ('{"characteristic": "s + a", "parameters": {"a": "2*a"}}', "themselves"),
        ('{"A": ' + "[" * 100_000, "nested"),
        ("A = [1,", "not valid TOML"),
        ("", "none of them"),
    ],
)
def test_bad_model_files(tmp_path, text, words):
    (tmp_path / "model.toml").write_text(text)
    with pytest.raises(dk.DelayKitError, match=words):
        dk.load(tmp_path / "model.toml")


def saved_models():
    plant = dk.DelaySystem(
        A=[A, [["k/3", 0], [0, "sqrt(2)"]]],
        delays=[0, "2*tau"],
        neutral=[0, 0.1 * A],
        B=[0, 1],
        D=[1, 0],
        input_delay=0.1,
    )
    pid = dk.PID(kp=[1, 0.1], ki=[sympy.Rational(1, 3), 0], delay="tau") + dk.PID(kd=[0, "g"], delay=1e-7)
    M, C, K, B = map(scipy.sparse.csr_array, chain(700))
    return [
        dk.QuasiPolynomial(
            dk.s / 7 + sympy.Symbol('5"0%\\`\n') * sympy.exp(-(sympy.Symbol("e") ** 2) * dk.s) + sympy.Symbol("pi")
        ),
        dk.TransferFunction("(s - 1)*exp(-0.1*s)/((s - 1)*(1e-30*s + 0.123456789012345678901234567890))"),
        dk.TransferFunction(sympy.Symbol("Ks")),
        plant,
        pid,
        dk.feedback(plant, pid * "1/(1 + T*s)").with_values({"T": "k/2", "k": 0.3}),
        dk.feedback(dk.feedback("1/s"), dk.PID(ki=1)),
        dk.loop(plant, pid),
        plant + plant,
        dk.feedback(dk.SecondOrder(M, C, K, B, sensors=B.T), 2),
    ]


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("model", saved_models())
def test_saving_and_loading_gives_the_same_model(tmp_path, model, suffix):
    model.save(tmp_path / f"model{suffix}")
    again = dk.load(tmp_path / f"model{suffix}")
    assert (again, again.parameters, again.ratio) == (model, model.parameters, model.ratio)


def test_a_file_saved_in_format_1_opens_whole():
    model = dk.load(ROOT / "tests/cases/format_1.toml")
    expected = "(s + 1)*(1 + 0.5*s) + 2*(1/3 + 0.25*s*exp(-0.1*s))*exp(-tau*s)"
    assert dk.characteristic(model) == dk.QuasiPolynomial(expected)


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    write_file(tmp_path / "result.txt", "old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "result.txt", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_name_is_no_spreadsheet_formula():
    assert csv_text(["=cmd()", "a,b"], [[-1, 2]]) == '\'=cmd(),"a,b"\n-1,2\n'


@pytest.mark.parametrize("text", ["x,y,z\n,1.5,0\n2,3,4\n5,6,7\n", "x,y\nabout 1.5,2.5\n3.5,4.5\n5.5,6.5\n"])
def test_a_slip_in_the_first_row_does_not_drop_it(tmp_path, text):
    with pytest.raises(dk.InputError, match="line 2, column 1"):
        matrix_in(tmp_path, "a.csv", text.encode())


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in ([1, 2, "=A1*2"], [3, 4, "=A2*2"]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(dk.InputError, match="formula in C1"):
        matrix_in(tmp_path, "a.xlsx")


def test_fields_and_delays_in_a_mat_file(tmp_path):
    scipy.io.savemat(tmp_path / "rig.mat", {"sys": {"A": [[-1.0]], "B": [[2.0]]}, "tau": 0.25})
    (tmp_path / "rig.toml").write_text('A = "rig.mat:sys.A"\nB = "rig.mat:sys.B"\ninput_delay = "rig.mat:tau"')
    assert dk.characteristic(dk.feedback(str(tmp_path / "rig.toml"))) == dk.QuasiPolynomial("s + 1 + 2*exp(-s/4)")


@pytest.mark.parametrize("gain", ["sqrt(a^2)", "tan(pi/2 - a)", "abs + Abs*cot"])
def test_a_function_that_sympy_brings_in_survives_saving(gain, tmp_path):
    model = dk.QuasiPolynomial(f"s + ({gain})*exp(-s)")
    model.save(tmp_path / "model.toml")
    assert dk.load(tmp_path / "model.toml").expr == model.expr


def test_a_model_that_would_not_open_is_not_saved(tmp_path):
    with pytest.raises(dk.LimitError, match="not saved"):
        dk.save("s + k^150*k^150", tmp_path / "model.toml")
    assert not list(tmp_path.iterdir())
