import csv
import io
import math
import zipfile

import numpy as np
import openpyxl
import pytest

import delaykit as dk
from delaykit.bridges.files.saved_tables import SHEET_COLUMNS, SHEET_ROWS, csv_text, workbook

RESULTS = {
    "roots": lambda: dk.roots("s + exp(-s)"),
    "chart": lambda: dk.stability_chart("s + k*exp(-tau*s)", {"k": [1, 2], "tau": [0.5, 1]}),
    "step": lambda: dk.step("1/(s + 1)", 1),
    "frequency": lambda: dk.frequency_response("exp(-s)/s", [0.1, 1 / 3, 7]),
}
NAMES = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "#N/A", "007", "1/2", "a;=A1", 'a,"=A1', "<b>&", "τ"]


def cells(source):
    (sheet,) = openpyxl.load_workbook(source).worksheets
    return list(sheet.iter_rows())


@pytest.mark.parametrize("kind", RESULTS)
def test_each_format_holds_the_same_numbers_to_the_last_digit(kind, tmp_path):
    result = RESULTS[kind]()
    headers, *rows = csv.reader(io.StringIO(result.to_csv()))
    numbers = np.array(rows, float).tolist()
    for name in ("t.csv", "t.tsv", "t.XLSX"):
        result.save(tmp_path / name)
    assert (tmp_path / "t.csv").read_text() == result.to_csv()
    assert np.loadtxt(tmp_path / "t.tsv", delimiter="\t", skiprows=1).tolist() == numbers
    assert [[cell.value for cell in row] for row in cells(tmp_path / "t.XLSX")] == [headers, *numbers]


def test_names_stay_text_in_a_workbook():
    (row,) = cells(io.BytesIO(workbook([*NAMES, "\x1b[2J"], [])))
    assert [(cell.value, cell.data_type) for cell in row] == [(name, "s") for name in [*NAMES, r"\x1b[2J"]]


def test_a_name_is_not_taken_for_a_character_code():
    archive = zipfile.ZipFile(io.BytesIO(workbook(["k_x0041_"], [])))
    assert any(b"k_x005F_x0041_" in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize("written", ",\t")
@pytest.mark.parametrize("read", ",;\t")
def test_no_cell_of_a_text_table_is_a_formula_in_any_locale(written, read):
    (row,) = csv.reader(io.StringIO(csv_text(NAMES, [], written)), delimiter=read)
    assert [cell for cell in row if cell.lstrip().startswith(tuple("=+-@"))] == []


def test_infinity_is_not_an_empty_cell():
    _, row = cells(io.BytesIO(workbook("abc", [[-math.inf, math.nan, 5e-324]])))
    assert [cell.value for cell in row] == ["-inf", "nan", 5e-324]


@pytest.mark.parametrize(("columns", "rows"), [(1, SHEET_ROWS), (SHEET_COLUMNS + 1, 0)])
def test_a_table_that_no_sheet_holds_is_refused(columns, rows):
    with pytest.raises(dk.LimitError, match="csv"):
        workbook(["a"] * columns, [[0]] * rows)


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(dk.InputError, match="xlsx"):
        RESULTS["roots"]().save(tmp_path / "roots.xls")
    assert not list(tmp_path.iterdir())
