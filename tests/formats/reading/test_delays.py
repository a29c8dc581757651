"""Known delays of devices."""

import numpy as np
import pytest
from xlsxwriter import Workbook

from edmstudio.formats.reading.api import read_network
from edmstudio.formats.reading.distances.readings import merge, renamed
from edmstudio.formats.reading.journal import Journal, Question
from edmstudio.formats.reading.loading import load_anchors, load_delays
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.network.errors import InputError

SITE = "from,to,distance (m)\nA,P,3.606\nB,P,5.385\n"
BARE = SITE.replace(" (m)", "")


def delays(network):
    return dict(zip(network.delays.ids, network.delays.values.tolist(), strict=True))


def said(network, words):
    return any(words in note for note in network.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,delay\nA,0.15\nP,-0.02\nA,0.15\n", "no delay is given for 'B'"),
        ("id,delay\nA,0.15\nP,-0.02\nB,\n", "no delay is given for 'B'"),
        ("id,delay\nA,0.15\nZ,0.3\nP,-0.02\n", "in no measurement were left out: 'Z'"),
        ("Gerät;Verzögerung [cm]\nA;15,0\nP;-2,0\n", None),
        ("Delays in mm\n\nAntenna delay,Device\n150,A\n-20,P\n", None),
        ("id,delay,unit\nA,150,mm\nP,-20,mm\n", None),
        ("id,delay,remark\nA,15 cm,new\nP,-0.02 m,\n", None),
        ("# id delay\nA 0.15\nP -0.02\n", None),
        ("id,bias_mm\nA,150\nP,-20\n", "'bias_mm' was taken for the delay"),
        ("A,0.15\nP,-0.02\n", "read as id, delay"),
    ],
)
def test_lengths(read, text, note):
    network = read(SITE, delays=text)
    assert delays(network) == {"A": 0.15, "P": -0.02}
    assert note is None or said(network, note)


@pytest.mark.parametrize(
    ("text", "millimetres"),
    [
        ("id,delay (ns)\nA,1\n", 299.70),
        ("id,delay（ns）\nA,1\n", 299.70),
        ("id,delay_ns\nA,1\n", 299.70),
        ("id,Delay in nanoseconds\nA,1\n", 299.70),
        ("id,offset [ps]\nA,1000\n", 299.70),
        ("id,delay (µs)\nA,0.001\n", 299.70),
        ("Delays in ns\nid,delay\nA,1\n", 299.70),
        ("# Unit: ns\nid,delay\nA,1\n", 299.70),
        ("id,delay (ticks)\nA,-10\n", -46.90),
    ],
)
def test_times_become_lengths_only_where_the_unit_is_known(read, text, millimetres):
    network = read("from,to,distance (mm)\nA,P,3606\n", delays=text)
    assert delays(network) == {"A": pytest.approx(millimetres, abs=0.01)}
    with pytest.raises(Question, match=r"the distances have no unit.*--unit"):
        read(BARE, delays=text)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("id,delay\nA,0.1\nP,slow\n", 3, "delay is 'slow', not a number"),
        ("id,delay\nA,0.1\nP,0.5 ns\n", 3, r"as in delay \(ns\)"),
        ("id,delay\n,ns\nA,1\n", 2, r"as in delay \(ns\)"),
        ("id,delay\nA,0.1\nP,5 cm\n", 2, r"carry a unit.*as in delay \(m\)"),
        ("id,delay\nA,0.1\nA,0.2\n", 3, "listed twice, with different delays"),
        ("id,delay\na,0.1\n", 2, "'a' has a delay, but is in no measurement. Is it 'A'"),
        ("id,delay (ticks)\nA,16436\n", 2, "77.09 m, is longer than most of its readings"),
        ("id,delay (samples)\nA,1\n", 1, "the unit 'samples' is not known"),
        ("id,delay (ns)\nA,1 m\n", 2, "said to be in ns, but their cells are in m"),
        ("id,delay,unit\nA,1,mm\nP,1,ns\n", 1, "several units"),
        ("id,delay 1,delay 2\nA,0.1,0.2\n", 1, "could be the delay"),
        ("id,tx delay,rx delay\nA,0.1,0.2\n", 1, "headed as a whole delay"),
        ("id,delay_s\nA,5e-10\n", 1, "in a known unit"),
        ("id,z\nA,1\n", 1, "no column is headed as a whole delay"),
        ("id,delay\n", 1, "no point with a delay"),
        ("A,1,2\nP,3,4\n", 1, "its columns are not id, delay"),
        (SITE, 1, "holds distances"),
    ],
)
def test_refusals(read, text, line, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(SITE, delays=text)
    assert refusal.value.path.endswith("delays.csv") and refusal.value.line == line


def test_a_later_table_replaces_only_the_devices_that_it_names(read, saved):
    source = Source.from_path(saved("id,delay\nP,0.3\nB,0.4\n", "more.csv"))
    network = read(SITE, delays="id,delay\nA,0.1\nP,0.2\n")
    network = load_delays(network, source, ReadOptions(), Journal())
    assert delays(network) == {"A": 0.1, "P": 0.3, "B": 0.4}
    assert said(network, "'P' (0.3, not 0.2)") and not said(network, "no delay is given")


def test_delays_follow_a_new_unit_a_merge_and_new_names(read, saved):
    network = read(SITE, delays="id,delay\nA,0.1\n")
    anchors = Source.from_path(saved("id,x (mm),y (mm)\nA,0,0\nB,8000,0\n", "known.csv"))
    assert delays(load_anchors(network, anchors, ReadOptions(), Journal())) == {"A": 100}
    other = read("from,to,distance (cm)\nC,P,640\n", delays="id,delay\nC,25\n")
    assert delays(merge([network, other], Journal())) == {"A": 0.1, "C": 0.25}
    assert delays(renamed(network, ["first", "P", "B"])) == {"first": 0.1}


def test_one_workbook_gives_readings_and_delays(tmp_path):
    sheets = {
        "Ranges": [("from", "to", "distance"), ("A", "P", 3.6), ("B", "P", 5.4)],
        "Old": [("id", "delay"), ("A", 0.5)],
        "Delays": [("id", "delay"), ("A", 0.25)],
    }
    with Workbook(path := tmp_path / "site.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    network = read_network(path, delays=path)
    np.testing.assert_array_equal(network.distances, [3.6, 5.4])
    assert delays(network) == {"A": 0.25}
    assert delays(read_network(path, delays=path, delay_sheet="Old")) == {"A": 0.5}
