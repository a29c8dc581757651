"""Workbooks, and our own exports read back."""

import datetime
import zipfile

import pytest
from openpyxl import Workbook

from edmstudio.formats.exporting import export
from edmstudio.formats.reading import limits
from edmstudio.formats.reading.api import read_network, read_points
from edmstudio.formats.reading.journal import Question
from edmstudio.network.errors import InputError
from tests.formats.reading.samples import READINGS, readings
from tests.formats.results import IDS, make_result

LIST = [("from", "to", "distance"), *READINGS]
ANCHORS = [("id", "x", "y"), ("A", 0, 0), ("B", 3.5, 0)]


@pytest.fixture
def workbook(tmp_path):
    def save(change=None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if change:
            change(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def ods(path, rows):
    """`rows` is XML."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_row(cells, attributes=""):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    inside = "".join((text if isinstance(cell, str) else number).format(cell) for cell in cells)
    blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
    return f"<table:table-row{attributes}>{inside}{blanks}</table:table-row>"


def test_a_table_anywhere_on_a_sheet_keeps_its_row_numbers(workbook):
    rows = [(), (None, None, "Hall 2"), (), *((None, None, *row) for row in LIST)]
    network = read_network(workbook(Notes=[("Taped in March",)], Data=rows))
    assert readings(network) == READINGS
    assert network.lines.tolist() == [5, 6, 7, 8]


def test_ods(tmp_path):
    blank_rows = ods_row([], ' table:number-rows-repeated="1000000"')
    path = ods(tmp_path / "book.ods", "".join(map(ods_row, LIST)) + blank_rows)
    assert readings(read_network(path)) == READINGS


def test_numbers_text_and_ids(workbook):
    rows = [LIST[0], (7, "007", 1.234), (7.5, "NA", "3,5"), (' "Q" ', 7, 1 / 3), (7, 8, "#N/A")]
    network = read_network(workbook(Sheet=rows))
    assert readings(network) == [("7", "007", 1.234), ("7.5", "NA", 3.5), ('"Q"', "7", 1 / 3)]
    assert network.skipped[0].line == 5


def test_a_number_that_became_a_date_is_refused(workbook):
    with pytest.raises(InputError, match="line 6: the distance '2024-05-03"):
        read_network(workbook(Sheet=[*LIST, ("A", "D", datetime.date(2024, 5, 3))]))


def test_a_merged_cell_names_all_its_rows(workbook):
    path = workbook(lambda sheet: sheet.merge_cells("A2:A3"), Sheet=LIST)
    assert readings(read_network(path)) == READINGS


def test_a_matrix(workbook):
    rows = [(None, "A", "B", "C"), ("A",), ("B", 3.5), ("C", 4.25, 5.75)]
    assert [row[2] for row in readings(read_network(workbook(Sheet=rows)))] == [3.5, 4.25, 5.75]


def test_one_workbook_may_hold_measurements_and_anchors(workbook):
    path = workbook(First=ANCHORS, Second=LIST)
    network = read_network(path, path)
    assert readings(network) == READINGS
    assert network.anchors.ids == ("A", "B")


def test_two_sheets_of_distances_are_a_question(workbook):
    path = workbook(Monday=LIST, Tuesday=LIST[:2])
    with pytest.raises(Question, match=r"'Monday', 'Tuesday' \(--sheet\)"):
        read_network(path)
    for sheet in ("tuesday", 2):
        assert readings(read_network(path, sheet=sheet)) == READINGS[:1]
    with pytest.raises(Question, match="no filled sheet 'Friday'"):
        read_network(path, sheet="Friday")


def test_a_workbook_too_large_to_unpack_is_refused(workbook, tmp_path, monkeypatch):
    far_cell = workbook(lambda sheet: sheet.cell(1_000_000, 16_000, "x"), Sheet=LIST)
    repeated = ods(
        tmp_path / "book.ods", ods_row(LIST[1], ' table:number-rows-repeated="90000000"')
    )
    for path in (far_cell, repeated):
        with pytest.raises(InputError, match="limit of 20,000,000 cells"):
            read_network(path)
    path = workbook(Sheet=LIST)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="unpacked workbook"):
        read_network(path)


def test_a_damaged_workbook_is_refused(workbook, saved):
    content = workbook(Sheet=LIST).read_bytes()
    for start in range(40, len(content), 600):
        with pytest.raises(InputError, match="damaged"):
            read_network(saved(content[:start], "cut.xlsx"))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("name", "format"), [("a.csv", None), ("a.csv", "csv-spreadsheet"), ("a.xlsx", None)]
)
def test_our_coordinates_are_read_back(tmp_path, name, format, dim):
    ids = (*IDS[:3], "'=1", "'t Hooft", "#7", "lost")
    result = make_result(dim, ids)
    export(result, tmp_path / name, format)
    points = read_points(tmp_path / name)
    assert points.ids == ids[:6]
    # XlsxWriter stores 16 digits.
    assert points.positions == pytest.approx(result.layout[:6], rel=1e-15 * name.endswith("xlsx"))


def test_our_point_file_is_read_back_northing_first(tmp_path):
    result = make_result(3)
    export(result, tmp_path / "a.txt", "pnezd")
    points = read_points(tmp_path / "a.txt", result.network)
    assert points.ids == IDS[:6]
    assert points.positions == pytest.approx(result.layout[:6], abs=1e-4)
