"""What the outputs say of an offset, a scale and delays."""

import csv
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from edmstudio import Network, export, read_network
from edmstudio.formats.renumbering import carried_result
from edmstudio.formats.writing.summary import summarize
from tests.formats.results import IDS, calibrated, make_result

WHOLE = [0.2, 0.13, 0.25, -0.05, 0.15, 0.22, 0.15]


def exported(result, path, format):
    export(result, path, format)
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_holds_each_devices_whole_delay(tmp_path):
    rows = exported(calibrated(make_result()), tmp_path / "delays.csv", "delays")
    assert tuple(row.pop("id") for row in rows) == IDS and rows[2].pop("unit") == "m"
    assert [float(row["delay"]) for row in rows] == pytest.approx(WHOLE)
    own = {"own_delay": 0.1, "own_delay_sd": 0.01, "half_offset": 0.15, "half_offset_sd": 0.02}
    radio = {"delay_ns": 0.83416, "add_ticks": 53, "uncorrected_scale": 1.01}
    found = {name: float(cell) for name, cell in rows[2].items()}
    assert found == pytest.approx({"delay": 0.25, **own, **radio}, rel=1e-5)
    assert (rows[0]["own_delay_sd"], rows[3]["add_ticks"]) == ("", "-11")


def test_without_a_unit_there_are_no_times_and_without_a_scale_no_word_of_it(tmp_path):
    rows = exported(calibrated(make_result(unit=None), scale=1.0), tmp_path / "d.csv", "delays")
    assert ",".join(rows[0]) == "id,delay,own_delay,own_delay_sd,half_offset,half_offset_sd"


def test_the_ticks_correct_a_two_way_exchange(tmp_path):
    """Time stamps as the chip makes them, in ticks, from radios whose settings fall short."""
    tick, flight, reply = 299_702_547 / (128 * 499.2e6), 2000, 10**6

    def reading(first, second):
        sent, heard = -first, flight + second
        answered, returned = flight + reply - second, 2 * flight + reply + first
        return tick * ((returned - sent) - (answered - heard)) / 2

    error = reading(40, 40) - tick * flight
    result = calibrated(make_result(), offset=error, delays=np.zeros(7))
    assert exported(result, tmp_path / "delays.csv", "delays")[0]["add_ticks"] == "40"


@pytest.mark.parametrize(("unit", "heading", "factor"), [("m", "(cm)", 100), (None, "", 1)])
def test_the_table_reads_back(tmp_path, unit, heading, factor):
    export(calibrated(make_result(unit=unit)), tmp_path / "delays.csv", "delays")
    with (tmp_path / "site.csv").open("w", encoding="utf-8", newline="") as file:
        readings = [(name, "hub", 500) for name in IDS]
        csv.writer(file).writerows([("from", "to", f"distance {heading}"), *readings])
    network = read_network(tmp_path / "site.csv", delays=tmp_path / "delays.csv")
    assert network.delays.ids == IDS
    assert network.delays.values == pytest.approx(factor * np.array(WHOLE))
    assert any("a scale, which they do not correct" in note for note in network.notes)


def test_fitted_is_the_distance_between_the_points(tmp_path):
    result = calibrated(make_result())
    distances = result.network.distances.copy()
    distances[0] = 1.01 * 6 + 0.3 + 0.05 - 0.2 + 0.01
    result = replace(result, network=replace(result.network, distances=distances))
    row = exported(result, tmp_path / "residuals.csv", "residuals")[0]
    assert (float(row["fitted"]), float(row["residual"])) == pytest.approx((6, 0.01))


def test_the_summary_always_has_a_calibration():
    nothing = {"offset_sd": None, "scale": 1, "scale_sd": None, "delays": {}, "delay_sds": {}}
    assert summarize(replace(make_result(), offset=0.2))["calibration"] == nothing | {"offset": 0.2}
    assert summarize(calibrated(make_result()))["calibration"] == {
        "offset": 0.3,
        "offset_sd": 0.04,
        "scale": 1.01,
        "scale_sd": 0.002,
        "delays": dict(zip(IDS, [0.05, -0.02, 0.1, -0.2, 0, 0.07], strict=False)),
        "delay_sds": dict(zip(IDS, [None, None, 0.01, 0.02, 0.03, 0.04], strict=False)),
    }


def test_the_workbook_gives_the_terms_and_each_delay(tmp_path):
    export(calibrated(make_result()), tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    _, *rows = book["Delays"].values
    assert rows[0][0] == "=1+1" and book["Delays"]["A2"].data_type == "s"
    assert rows[3][1:6] == pytest.approx((-0.05, -0.2, 0.02, 0.15, 0.02))
    facts = dict(book["Findings"].values)
    assert (facts["Common offset"], facts["Scale"]) == ("0.3 m ± 0.04 m", "1.0100 ± 0.0020")
    assert facts["Delays"] == "-0.2 m to 0.1 m (4 estimated and 2 known), typically ± 0.025 m"
    assert "does not carry the scale of 1.01" in facts["Remark"]


def test_the_report_gives_the_terms_and_each_delay(tmp_path):
    export(calibrated(make_result()), tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    section = page.partition("<h2>Delays</h2>")[2].partition("<h2>")[0]
    rows = [re.findall(r"<td.*?>(.*?)</td>", row) for row in section.split("<tr>")[2:]]
    assert rows[3] == ["Köln", "-0.050", "-0.200", "0.020", "-0.167", "-11"]
    assert rows[1][0] == "&lt;b&gt;x&lt;/b&gt;" and "does not carry the scale" in section
    assert "1.0100 ± 0.0020" in page


def test_delays_stay_with_their_devices_when_the_network_is_edited():
    edited = Network.from_arrays(["new", "Köln"], ["Köln", "007"], [1, 2])
    terms = carried_result(calibrated(make_result()), edited).calibration
    np.testing.assert_equal(
        (terms.delays, terms.delay_sds), ([0, -0.2, 0.07], [np.nan, 0.02, 0.04])
    )
    assert (terms.offset, terms.scale) == (0.3, 1.01)
