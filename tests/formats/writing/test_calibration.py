"""What the outputs say of an offset, a scale and delays."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from edmstudio import export, read_network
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
