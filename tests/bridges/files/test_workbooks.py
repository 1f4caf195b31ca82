import datetime
import warnings
import zipfile

import openpyxl
import pytest

import delaykit as dk
from delaykit.bridges.files.matrices import read_matrix

A = [[0, 1.5], [2, -3]]


@pytest.fixture
def book(tmp_path):
    def save(hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return save


def test_the_first_sheet_is_read_and_the_others_are_named(book):
    with pytest.warns(dk.DelayKitWarning, match="gain, is read, and not notes"):
        assert read_matrix(book(gain=[[5]], notes=[[1, 2]])).tolist() == [[5]]
    assert read_matrix(book(empty=[], A=A, notes=[["by", "hand"]])).tolist() == A


@pytest.mark.parametrize("sheets", [{"M": A, "K": A}, {"M": [["k"]], "K": A}, {"M": [[1]], "K": A, "hidden": "M"}])
def test_sheets_that_may_each_be_meant(book, sheets):
    with pytest.raises(dk.InputError, match="holds M, K: name one sheet"):
        read_matrix(book(**sheets))
    assert read_matrix(book(**sheets), "k").tolist() == A


@pytest.mark.parametrize(
    "rows", [[["# Exported: 2022-10-12"], ["# Source"], ["x1", "x2"], *A], [["x1;x2"], ["0;1,5"], ["2;-3"]]]
)
def test_text_that_was_opened_in_a_spreadsheet(book, rows):
    assert read_matrix(book(A=rows)).tolist() == A


@pytest.mark.parametrize("cell", [None, True, "#DIV/0!", datetime.date(2026, 5, 1)])
def test_a_corner_that_is_no_number(book, cell):
    with pytest.raises(dk.InputError, match="line 1, column 1"):
        read_matrix(book(A=[[cell, 1], [2, -3]]))


def test_what_openpyxl_warns_of_needs_no_filter(book, tmp_path, monkeypatch):
    extension = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    with zipfile.ZipFile(book(A=A)) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</worksheet>", extension))
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        patch.delattr(warnings, "catch_warnings")  # it is not thread-safe
        assert read_matrix(tmp_path / "b.xlsx").tolist() == A
