import csv
import json

import ezdxf
import numpy as np
import openpyxl
import pytest

from edmstudio import InputError, export
from edmstudio.formats.converting import result_in_unit
from edmstudio.formats.writing.facts import fit_facts, input_facts
from tests.formats.results import calibrated, make_controlled_result, make_result


def rows_of(result, path, format=None, **options):
    export(result, path, format, **options)
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize("format", ["csv", "csv-spreadsheet"])
def test_a_rounded_deviation_never_claims_more_than_it_should(tmp_path, format):
    rows = rows_of(make_result(3), tmp_path / "a.csv", format, out_decimals=1)
    assert [rows[3][name] for name in ("x", "y", "sx", "sz")] == [
        "500000.3",
        "5600006.0",
        "0.1",
        "0.1",
    ]
    assert (rows[0]["sx"], rows[5]["other_y"], rows[6]["x"]) == ("0.0", "5600003.0", "")
    assert len(rows[3]["latitude"].split(".")[1]) == 7
    assert rows_of(make_result(3), tmp_path / "a.csv", out_decimals=2)[3]["sz"] == "0.03"


def test_every_format_gives_the_same_coordinate(tmp_path):
    for suffix in ("pnezd", "xlsx", "dxf", "geojson", "html"):
        export(make_result(), tmp_path / f"a.{suffix}", out_decimals=2, out_unit="ft")
    x = 1640421.04  # 500,000⅓ m
    assert (tmp_path / "a.pnezd").read_text("utf-8").splitlines()[3].endswith(f",{x},0.00,located")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["Coordinates"]["B5"]
    assert (cell.value, cell.number_format) == (x, "0.00")
    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    assert drawing.modelspace().query("POINT")[3].dxf.location.x == x
    assert drawing.units == ezdxf.units.FT
    assert f">{x}<" in (tmp_path / "a.html").read_text("utf-8")
    feature = json.loads((tmp_path / "a.geojson").read_bytes())["features"][3]
    row = rows_of(make_result(), tmp_path / "a.csv")[3]
    assert feature["properties"]["x"] == x
    on_earth = [float(row["longitude"]), float(row["latitude"])]
    assert feature["geometry"]["coordinates"] == pytest.approx(on_earth, abs=1e-8)


@pytest.mark.parametrize("format", ["csv", "residuals", "delays"])
def test_every_length_is_converted_and_nothing_else(tmp_path, format):
    result, path = calibrated(make_controlled_result()), tmp_path / "a.csv"
    others = {"id", "from", "to", "status", "part", "line", "file", "unit", "uncorrected_scale"}
    same = {"longitude", "latitude", "delay_ns", "add_ticks"}
    before, after = rows_of(result, path, format), rows_of(result, path, format, out_unit="mm")
    for name in before[0].keys() - others:
        metres, converted = (
            np.array([row[name] or "nan" for row in rows], float) for rows in (before, after)
        )
        np.testing.assert_allclose(converted, metres * (1 if name in same else 1000), err_msg=name)


def test_the_facts_of_a_converted_result_keep_their_sizes():
    result = result_in_unit(calibrated(make_controlled_result()), "cm")
    facts = input_facts(result) | fit_facts(result)
    assert (facts["Height sigma"], facts["Anchor sigma"][:12]) == ("10 cm", "2 cm to 8 cm")
    assert facts["Common offset"].startswith("30 cm") and facts["RMS residual"] == "1 cm"
    assert facts["Estimated noise"] == "1 cm and 0.1% of the distance"


def test_lengths_of_no_known_unit_are_not_converted(tmp_path):
    with pytest.raises(InputError, match="needs the unit"):
        export(make_result(unit=None, crs=None), tmp_path / "a.csv", out_unit="ft")
