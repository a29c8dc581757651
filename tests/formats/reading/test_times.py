"""Time is part of a reading."""

import numpy as np
import pytest

from edmstudio import read_network
from edmstudio.formats.reading.values.times import parse_stamps


def log(tmp_path, heading, stamps, name="log.csv"):
    rows = [f"{stamp};T;A{at};{(3.5, 9.25, 2.5)[at]}" for at, stamp in enumerate(stamps)]
    path = tmp_path / name
    path.write_text("\n".join([f"{heading};tag;anchor;range", *rows]))
    return path


@pytest.mark.parametrize(
    ("heading", "first", "second", "step"),
    [
        ("time", "0.5", "1.25", 0.75),
        ("Zeit", "0,5", "1,25", 0.75),
        ("timestamp", "51200", "51300", 0.1),
        ("t (ms)", "1", "3", 0.002),
        ("time_us", "100", "200", 1e-4),
        ("time [s]", "100", "200", 100),
        ("timestamp", "1709287200", "1709287260", 60),
        ("timestamp", "1709287200000", "1709287200005", 0.005),
        ("timestamp", "1709287200000000", "1709287200500000", 0.5),
        ("%time", "1709287200000000000", "1709287200250000000", 0.25),
        ("secs;nsecs", "17;900000000", "18;5000000", 0.105),
        ("time", "2024-02-29 23:59:59.5", "2024-03-01 00:00:00.25", 0.75),
        ("when", "2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00", 1),
        ("time", "2024-03-01T10:00:00Z", "2024-03-01T10:00:01.5Z", 1.5),
        ("time", "2024/03/01/10:00:00.1", "2024/03/01/10:00:00.3", 0.2),
        ("time", "20240301_100000", "20240301_100102", 62),
        ("date;time", "01.03.2024;23:59:59", "02.03.2024;00:00:01", 2),
        ("time;date", "11:59:59 PM;3/1/2024", "12:00:01 AM;3/2/2024", 2),
        ("time", "Fri Mar  1 10:00:00 2024", "Fri Mar  1 10:00:07 2024", 7),
        ("time", "31-Jan-2024 23:59:00", "01-Feb-2024 00:01:00", 120),
        ("time", "23:59:59.900", "00:00:00.100", 0.2),
        ("time", "9:59:59:900", "10:00:00:100", 0.2),
        ("time", "59:59.5", "00:00.5", 1),
        ("round", "7", "8", 1),
        ("seq", "255", "0", 1),
    ],
)
def test_a_time_column_gives_seconds_and_stamps(tmp_path, heading, first, second, step):
    network = read_network(log(tmp_path, heading, [first, first, second]))
    assert network.times - network.times[0] == pytest.approx([0, 0, step], abs=1e-6)
    assert set(network.stamps[2].decode().split()) == set(second.replace(";", " ").split())


def test_a_long_log_whose_later_days_settle_their_order():
    moments = np.datetime64("2024-03-03T20:00") + np.arange(40_000) * np.timedelta64(30, "s")
    stamps = [f"{each:%m/%d/%Y %H:%M:%S}".encode() for each in moments.tolist()]
    np.testing.assert_array_equal(parse_stamps(np.array(stamps)), moments.astype(int))


def test_a_clock_is_preferred_to_a_counter(tmp_path):
    network = read_network(log(tmp_path, "seq;time", ["1;0.5", "2;0.7"]))
    assert network.times.tolist() == [0.5, 0.7]


def test_a_time_of_travel_is_no_moment(tmp_path):
    assert read_network(log(tmp_path, "time", [35, 92, 26])).times is None


def test_a_time_that_cannot_be_read_is_named(tmp_path):
    network = read_network(log(tmp_path, "time", ["1", "2:x", "3"]))
    assert network.stamps.tolist() == [b"1", b"", b"3"]
    assert np.isnan(network.times[1])
    assert "on line 3" in network.notes[0]


def test_files_without_a_time_join_those_with_one(tmp_path):
    paths = [log(tmp_path, "time", ["1.5", "2"]), log(tmp_path, "remark", ["x", "x"], "b.csv")]
    network = read_network(paths)
    assert network.stamps.tolist() == [b"1.5", b"2", b"", b""]
    np.testing.assert_array_equal(network.times, [1.5, 2, np.nan, np.nan])


def test_the_logs_of_nodes_keep_their_times(tmp_path):
    for name, row in {"A": "0,3,4", "B": "3,0,5", "C": "4,5,0"}.items():
        (tmp_path / f"{name}.csv").write_text(f"time,A,B,C\n0.5,{row}\n\n1.5,{row}\n")
    assert read_network(tmp_path).times.tolist() == [0.5, 0.5, 1.5, 1.5] * 3
