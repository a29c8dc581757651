import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.formats.exporting import export
from edmstudio.formats.reading.api import read_points
from tests.formats.results import IDS, PLACES, STATUS, make_result


def written(result, folder, format):
    export(result, folder / "out.csv", format)
    with (folder / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize(
    ("dim", "header"), [(2, "id,x,y,status,sx,sy,part"), (3, "id,x,y,z,status,sx,sy,sz,part")]
)
def test_coordinates_lose_nothing(tmp_path, dim, header):
    names, *rows = written(make_result(dim), tmp_path, "csv")
    assert ",".join(names).startswith(header)
    assert [(row[0], row[dim + 1]) for row in rows] == list(zip(IDS, STATUS, strict=True))
    assert [list(map(float, row[1 : dim + 1])) for row in rows[:6]] == PLACES[:6, :dim].tolist()
    anchor, located, ambiguous, lost = (
        dict(zip(names, rows[n], strict=True)) for n in (0, 3, 5, 6)
    )
    assert (anchor["sx"], anchor["other_x"]) == ("0.0", "")
    assert float(located["sx"]) == pytest.approx(np.sqrt(0.75 * 0.04**2 + 0.25 * 0.02**2))
    assert float(ambiguous["other_y"]) == 5_600_003
    assert {name for name, cell in lost.items() if cell} == {"id", "status", "part"}


@given(ids=st.lists(st.text(min_size=1), min_size=7, max_size=7, unique=True))
def test_any_id_comes_back_from_plain_csv(tmp_path_factory, ids):
    rows = written(make_result(ids=ids, crs=None), tmp_path_factory.getbasetemp(), "csv")
    assert [row[0] for row in rows[1:]] == ids


def test_spreadsheet_csv_starts_no_formula(tmp_path):
    ids = ("=1+1", "+A1", "-2", "@SUM(A1)", "\t=1", " =1", "Köln")
    rows = written(make_result(ids=ids), tmp_path, "csv-spreadsheet")
    assert [row[0] for row in rows[1:]] == [*("'" + name for name in ids[:6]), "Köln"]
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("format", ["csv", "csv-spreadsheet", "pnezd", "xlsx"])
@pytest.mark.parametrize("dim", [2, 3])
def test_our_reader_gets_ids_and_coordinates_back(tmp_path, format, dim):
    path = tmp_path / ("out.xlsx" if format == "xlsx" else "out.csv")
    export(make_result(dim), path, format)
    points = read_points(path)
    assert points.ids == IDS[:6]
    np.testing.assert_allclose(points.positions[:, :dim], PLACES[:6, :dim], rtol=1e-15)


def test_pnezd_has_the_northing_first_and_only_placed_points(tmp_path):
    rows = written(make_result(), tmp_path, "pnezd")
    assert [row[0] for row in rows] == list(IDS[:6])
    assert rows[4] == ["東京", "5600002.0", "500003.0", "0.0", "located"]
    assert written(make_result(3), tmp_path, "pnezd")[4][3] == "101.0"


def test_residuals_say_what_became_of_each_reading(tmp_path):
    names, *rows = written(make_result(), tmp_path, "residuals")
    released = "from,to,distance,sigma,fitted,residual,status,line,file"
    assert ",".join(names) == f"{released},redundancy,standardized,detectable"
    fates = [*["used"] * 5, "rejected", "off", "unchecked", "unchecked", "unused"]
    assert [row[6] for row in rows] == fates
    assert (rows[5][:2], rows[5][5], rows[5][7]) == ([IDS[2], IDS[4]], "1.5", "7")
    assert float(rows[5][4]) == pytest.approx(np.hypot(5, 4))
    assert rows[9][3:] == ["", "", "", "unused", *[""] * 5]
