import numpy as np
import openpyxl
import pytest
import scipy

import delaykit as dk
from delaykit.bridges.files.tables import read_table

VALUES = np.array([[0.25, 1.5, -2], [0.5, 3.5, -4], [0.75, 5.5, -6], [1.25, 7.5, -8]])


def body(delimiter=",", decimal=".", before="", after=""):
    lines = (delimiter.join(map(str, row)).replace(".", decimal) for row in VALUES)
    return "".join(f"{before.format(number)}{line}{after}\n" for number, line in enumerate(lines, 1))


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "h.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "h.csv")

    return read


def heading(table):
    return "|".join(c.name + (f" <{c.unit}>" if c.unit else "") for c in table.columns if not c.is_text)


PLAIN = "f,Re,Im\n"
HEADINGS = [
    (PLAIN + body(), "f|Re|Im"),
    ("Rate,2048,Hz\nDate,Operator,Rig\n2026-01-02; tip\n801\n\n" + PLAIN + body(), "f|Re|Im"),
    ("Points,Averages,Rate\n4,10,2048\n" + PLAIN + body(), "f|Re|Im"),
    ("key,1\n" * 600 + PLAIN + body(), "f|Re|Im"),
    ("Frequency range,Amplitude,Window\n" + PLAIN + body(), "f|Re|Im"),
    (PLAIN + "-----,----,----\nBEGIN\n" + body() + "Max,7.5,-2\nEND\n", "f|Re|Im"),
    (PLAIN + body().replace("\n", "\noverload\n# again\n", 1), "f|Re|Im"),
    (PLAIN + "Hz,-,-\n" + body(), "f <Hz>|Re|Im"),
    (PLAIN + "Hz,1,1\n" + body(), "f <Hz>|Re <1>|Im <1>"),
    (PLAIN + "Hz,,\n" + body(), "f <Hz>|Re|Im"),
    (PLAIN + "[1/min],(m/s^2)/(N),((m/s²)/N)\n" + body(), "f <1/min>|Re <(m/s^2)/(N)>|Im <(m/s²)/N>"),
    ("Hz,g/N,g/N\n" + PLAIN + body(), "f <Hz>|Re <g/N>|Im <g/N>"),
    ("f,Mag,Phase\nHz,dB re 1 m/N,deg\n" + body(), "f Hz|Mag dB re 1 m/N|Phase deg"),
    ("f,Re,Im\nHz,furlong/N,furlong/N\n" + body(), "f Hz|Re furlong/N|Im furlong/N"),
    ("f (Hz),Mobility,\n,Re,Im\n" + body(), "f (Hz)|Mobility Re|Mobility Im"),
    (",Mobility,\nf,Re,Im\n" + body(), "f|Mobility Re|Mobility Im"),
    ("Frequenz;Betrag;Phase\nHz;m/N;°\n" + body(";", ","), "Frequenz <Hz>|Betrag <m/N>|Phase <°>"),
    ("f,Re,Im,Remark\n" + body(after=",hit 2 3").replace("hit", "a;b", 1), "f|Re|Im"),
    ("Time,f,Re,Im\n" + body(before="2026-01-02 12:00:0{},"), "f|Re|Im"),
    ("Note\tf\tRe\tIm\n" + body("\t", ",", before="good hit\t"), "f|Re|Im"),
    ("# rig 2\n# f,Re,Im\n" + body(), "f|Re|Im"),
    ("# f, Re, Im\n# averaged\n" + body(" "), "f|Re|Im"),
    ("% f [Hz] Real part Imag part\n" + body(" "), "f [Hz]|Real part|Imag part"),
    ("Frequency (Hz) Re H1 Im H1\n" + body(" "), "Frequency (Hz)|Re H1|Im H1"),
    ("Freq in Hz   H1 re   H1 im\n" + body("  ", ","), "Freq in Hz|H1 re|H1 im"),
    ("f Re Im Remark\n[Hz] [m/N] [m/N]\n" + body(" ", after=" good hit"), "f <Hz>|Re <m/N>|Im <m/N>"),
    ('"f Hz" "H re" "H im"\n' + body(" "), "f Hz|H re|H im"),
    (",Sample rate in kHz\n" + PLAIN + body(), "f|Re|Im"),
    ("Hz,kHz\n" + PLAIN + body(), "f|Re|Im"),
    (",Rig (kHz)\n," + PLAIN + body(before=","), "f|Re|Im"),
    ("Rate (kHz),Accelerance\nf,Re,Re\n" + body(), "f|Re|Re"),
    ("Point (kHz),H1,H2\nf,Re,Re\n" + body(), "f|H1 Re|H2 Re"),
    ('"f\n(Hz)","Re\n(m/N)","Im\n(m/N)"\n' + body(), "f (Hz)|Re (m/N)|Im (m/N)"),
    ("f,Re,Im,Note\n" + body(after=',"not closed'), "f|Re|Im"),
    ("f,Re,Im,Note\n" + body(after=",ok; fine"), "f|Re|Im"),
    ("a,b,c\n" + body(), "a|b|c"),
    ("f,H\n" + body(), "f|H|(no name)"),
    ("f H1 mag H1 phase\n" + body(" "), "|".join(3 * ["f H1 mag H1 phase"])),
    ("f,Hz,0.25,0.5,0.75,1.25\nRe,m/N,1.5,3.5,5.5,7.5\nIm,m/N,-2,-4,-6,-8\n", "f <Hz>|Re <m/N>|Im <m/N>"),
]


@pytest.mark.parametrize(("text", "expected"), HEADINGS, ids=range(len(HEADINGS)))
def test_headings(read, text, expected):
    table = read(text)
    assert heading(table) == expected
    np.testing.assert_array_equal(np.transpose([c.numbers() for c in table.columns if not c.is_text]), VALUES)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (",f,Re,Im\n" + body(before="{},"), ""),
        ("#,f,Re,Im\n" + body(before="{},"), ""),
        (PLAIN + body(before='"{}",'), ""),
    ],
)
def test_line_numbers_without_a_name(read, text, name):
    assert heading(read(text)) == f"{name}|f|Re|Im"


@pytest.mark.parametrize("title", ["Sample rate: 2048 Hz", "# from the rig", "Rig 2, tip", "Tip of beam", "Points,4"])
@pytest.mark.parametrize("delimiter", ", ")
def test_a_title_is_no_heading(read, title, delimiter):
    table = read(f"{title}\n{body(delimiter)}")
    assert (table.titles, table.columns, table.array.tolist()) == ((title,), (), VALUES.tolist())


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("1.5", "1.S", 2), ("1.5", "", 2), ("7.5", "NaN", 5), ("1.5,-2.0", ",", 2), ("3.5", "x", 3)],
)
def test_a_slip_is_refused_only_in_its_column(read, old, new, line):
    frequency, real, _ = read(PLAIN + body().replace(old, new)).columns
    assert frequency.numbers().tolist() == VALUES[:, 0].tolist()
    with pytest.raises(dk.InputError, match=f"line {line}, column 2"):
        real.numbers()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (2 * (PLAIN + body()), "line 6 starts a second table"),
        ("a,b,c\n" + body() + PLAIN + body(), "line 6 starts a second table"),
        (PLAIN + body() + "1.5,2", "line 6 has 2 cells"),
        (PLAIN + body().replace("3.5", "3,5"), "line 3 has 4 cells"),
        ("f;Re;Im\n" + body(";", ",") + "1.500;1;2", "two readings"),
    ],
)
def test_damaged_tables(read, text, words):
    with pytest.raises(dk.InputError, match=words):
        read(text)


def test_a_sheet_with_a_margin_and_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Rate", 2048, "Hz"], [], ["f", "H1", None, "H2"], [None, "Re", "Im", "Re", "Im"], ["Hz", *4 * ["m/N"]]]
    for row in rows + np.c_[VALUES, VALUES[:, 1:]].tolist():
        book.active.append([None, *row])
    book.save(tmp_path / "h.xlsx")
    table = read_table(tmp_path / "h.xlsx")
    assert heading(table) == "f <Hz>|H1 Re <m/N>|H1 Im <m/N>|H2 Re <m/N>|H2 Im <m/N>"
    assert table.titles == ("Rate 2048 Hz",)


def test_variables_are_columns(tmp_path):
    variables = {"f": VALUES[:, :1], "H": np.ones((1, 2, 4), complex), "fs": 2048, "unit": "Hz"}
    scipy.io.savemat(tmp_path / "a.mat", variables)
    scipy.io.savemat(tmp_path / "b.mat", {"frf": variables})
    np.savez(tmp_path / "c.npz", **variables)
    for name in ("a.mat", "b.mat", "c.npz"):
        table = read_table(tmp_path / name)
        assert {c.name: c.numbers().shape for c in table.columns} == {"f": (4,), "H": (1, 2, 4), "fs": ()}
        assert table.titles == ("unit: Hz",)
    table = read_table(tmp_path / "b.mat", "frf.H")
    assert (table.array.shape, table.stacked_along) == ((1, 2, 4), -1)
    np.save(tmp_path / "d.npy", np.rec.fromarrays(VALUES.T, names="f,Re,Im"))
    assert heading(read_table(tmp_path / "d.npy")) == "f|Re|Im"
