import numpy as np
import openpyxl
import pytest

from edmstudio.formats import exporting
from edmstudio.formats.writing import workbook
from edmstudio.network.errors import InputError
from tests.formats.results import IDS, PLACES, make_result


def opened(result, folder):
    exporting.export(result, folder / "out.xlsx")
    return openpyxl.load_workbook(folder / "out.xlsx")


def test_openpyxl_finds_the_same_figures_and_no_formula(tmp_path):
    book = opened(make_result(3), tmp_path)
    assert book.sheetnames == ["Coordinates", "Residuals", "Findings"]
    header, *rows = book["Coordinates"].values
    assert header[:5] == ("id", "x", "y", "z", "status")
    assert tuple(row[0] for row in rows) == IDS
    np.testing.assert_allclose([row[1:4] for row in rows[:6]], PLACES[:6], rtol=1e-15)
    assert rows[3][-3:] == pytest.approx((0.1, 0.05, 30))
    assert rows[6][1:4] == (None, None, None)
    assert book["Residuals"].max_row == 11
    assert ("flip", "=007 can flip. Measure <b>x</b>.") in book["Findings"].values
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_ids_that_look_like_markup_links_or_arrays_stay_text(tmp_path):
    ids = ("<r>x</r>", "<r><t>&</r>", "{=A1}", "mailto:a", " a ", "1e5", "TRUE")
    column = opened(make_result(ids=ids), tmp_path)["Coordinates"]["A"][1:]
    assert tuple(cell.value for cell in column) == ids


def test_more_rows_than_a_sheet_holds_are_never_cut_off_silently(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_RESIDUALS", 9)
    book = opened(make_result(), tmp_path)
    assert "Residuals" not in book.sheetnames
    assert "too many" in dict(book["Findings"].values)["Residuals"]
    monkeypatch.setattr(exporting, "SHEET_ROWS", 6)
    with pytest.raises(InputError, match="Export CSV instead"):
        opened(make_result(), tmp_path)
