"""Heights and depths, from a file of their own and from columns beside the distances."""

from pathlib import Path

import numpy as np
import pytest
from xlsxwriter import Workbook

from edmstudio.formats.reading.api import read_network, read_points
from edmstudio.formats.reading.journal import Question
from edmstudio.network.errors import InputError

WRECK = Path(__file__).parents[2] / "cases" / "wreck-with-depths"
SITE = "from,to,distance (m)\nA,P,3.606\nB,P,5.385\n"


def heights(network):
    found = network.heights
    return found and dict(zip(found.ids, found.values.tolist(), strict=True))


def sigmas(network):
    return dict(zip(network.heights.ids, network.heights.sigmas.tolist(), strict=True))


def said(network, words):
    return any(words in note for note in network.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,z\nA,-1.5\nP,-2\nA,-1.5\n", None),
        ("id,z\nA,-1.5\nP,-2\nB,#DIV/0!\n", "no height is given for 'B'"),
        ("Name,Depth\nA,1.5\nP,2\n", None),
        ("Punkt;Tiefe [cm]\nA;150\nP;200\n", None),
        ("Heights in mm\n\nElevation,Point\n-1500,A\n-2000,P\n", None),
        ("id,height,remark\nA,-150 cm,nail\nP,-2 m,\n", None),
        ("# id depth\nA 1.5\nP 2\n", None),
        ("A,-1.5\nP,-2\n", "read as id, z,"),
        ("id,value\nA,-1.5\nP,-2\n", "'value' was taken for z"),
        ("id,x,y,z\nA,1,1,-1.5\nP,,,-2\nB,1,1,\n", "not x and y"),
        ("A,1,1,-1.5\nP,2,2,-2\n", "not x and y"),
        ("id,x,y,z,status,sx,sy,sz\nA,1,1,-1.5,located,1,1,1\nP,2,2,-2,anchor,,,\n", "--height-s"),
    ],
)
def test_spellings_of_a_heights_file(read, text, note):
    network = read(SITE, heights=text)
    assert heights(network) == {"A": -1.5, "P": -2}
    assert network.heights.sigmas is None
    assert said(network, note) if note else not network.notes


@pytest.mark.parametrize(
    "text",
    [
        "id,z,sigma\nA,1,0.02\nP,2,\n",
        "id,depth (cm),sd\nA,100,2\nP,200,0\n",
        "id,z,sigma (mm)\nA,1,20\nP,2\n",
        "id,x,y,z,sx,sy,sz\nA,0,0,1,9,9,0.02\nP,0,0,2,9,9,0\n",
        "A,1,0.02\nP,2,0\n",
    ],
)
def test_sigmas_of_heights(read, text):
    assert sigmas(read(SITE, heights=text)) == {"A": 0.02, "P": 0}


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("id,z\nA,1\np,2\n", "'p' has a height, but is in no measurement. Is it 'P'", 3),
        ("id,z,sigma\nA,1,1\nP,2,-1\n", "negative", 3),
        ("id,z\nA,1\nA,2\n", "listed twice, at different heights", 3),
        ("id,z\nA,1\nP,deep\n", "'deep', not a number", 3),
        ("id,z\nA,1\nB,1\nP;2\n", "separat", 4),
        ("A,3\nB,1,0.1\nP,2,0.1\n", "filled like line 1", 2),
        ("id,z\nA,1\n,2\n", "no name", 3),
        ("id,z\nA,\n", "no point with a height", 1),
        ("id,x,y\nA,1,2\n", "no column is headed as a height", 1),
        (SITE, "holds distances", 1),
        ("A,P,3.6\nB,P,5.3\n", "no header", 1),
    ],
)
def test_a_faulty_height_is_refused_with_its_line(read, text, cause, line):
    with pytest.raises(InputError, match=cause) as caught:
        read(SITE, heights=text)
    assert (caught.value.line, caught.value.path[-11:]) == (line, "heights.csv")
    assert caught.value.remedy


def test_unmeasured_points_can_be_left_out(read):
    network = read(SITE, heights="id,z\nA,1\nQ,2\n", skip_unknown_anchors=True)
    assert heights(network) == {"A": 1}
    assert said(network, "left out: 'Q'")


def test_units_of_heights(read):
    bare, fine = SITE.replace(" (m)", ""), "from,to,range (mm)\nA,P,3606\n"
    assert heights(read(fine, "id,x (m),y (m)\nA,0,0\n", "id,z\nP,2\n")) == {"P": 2}
    assert heights(read(fine, heights="id,z (m)\nP,2\n")) == {"P": 2000}
    assert said(read(fine, heights="id,z\nP,2\n"), "taken to be in millimetres")
    assert read(bare, heights="id,z (ft)\nP,2\n").unit == "ft"
    assert said(read(bare, heights="id,z\nA,120\nP,200\n"), "differ by more than the distance")
    with pytest.raises(Question, match="--unit"):
        read(bare, heights="id,z (cm)\nP,2\n")


def test_one_workbook_gives_distances_anchors_and_heights(tmp_path):
    path = tmp_path / "site.xlsx"
    sheets = {
        "Control": [["id", "x", "y", "z"], ["A", 0, 0, None], ["B", None, None, 4]],
        "Depths": [["id", "depth"], ["P", 2]],
        "Tapes": [["from", "to", "distance"], ["A", "P", 3.6], ["B", "P", 7.4]],
    }
    with Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    assert heights(read_network(path, path, heights=path)) == {"P": -2}
    assert heights(read_network(path, heights=path, height_sheet="Control")) == {"B": 4}


def test_the_wreck():
    network = read_network(WRECK / "tapes.csv", WRECK / "control.csv")
    truth = read_points(WRECK / "truth.csv", network)
    assert network.anchors.positions[1].tolist() == [12, 0, -18.9]
    assert [heights(network)[name] for name in truth.ids] == truth.positions[:, 2].tolist()
    assert (heights(network)["F2"], network.heights.sigmas) == (-19.8, None)
    (note,) = network.notes
    assert "'From depth' and 'To depth' gave the heights of 9 points" in note


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("From,To,Distance,depth1,depth2", "{a},{b},{d},{p},{q}"),
        ("from,to,distance,to_z,from_z", "{a},{b},{d},-{q},-{p}"),
        ("from,to,distance,z_from,z_to", "{a},{b},{d},-{p},-{q}"),
        ("FROM,TO,DIST,FROMDEPTH,TODEPTH", "{a},{b},{d},{p},{q}"),
        ("Point A,Point B,Length,Depth B,Depth A", "{a},{b},{d},{q},{p}"),
        ("To,From,Distance,Depth 1,Depth 2", "{b},{a},{d},{q},{p}"),
        ("anchor,tag,range,tag height,anchor height", "{a},{b},{d},-{q},-{p}"),
        ("From,Depth,To,Depth,Distance", "{a},{p},{b},{q},{d}"),
        ("From,Depth,To,Depth.1,Distance", "{a},{p},{b},{q},{d}"),
        ("Von;Nach;Strecke (m);Tiefe von (cm);Tiefe nach (cm)", "{a};{b};{d};{p}00;{q}00"),
        ("source,target,dist,source elevation,target elevation", "{a},{b},{d},-{p},-{q}"),
        ("pair,distance,from depth,to depth", "{a}-{b},{d},{p},{q}"),
        ("from,to,dist 1,dist 2,depth A,depth B", "{a},{b},{d},{d},{p},{q}"),
    ],
)
def test_spellings_of_depth_columns(read, header, pattern):
    rows = [("A", "P", 3.5, 1, 2), ("B", "P", 5.5, 3, 2), ("A", "B", 8.5, 1, 3)]
    lines = [pattern.format(**dict(zip("abdpq", row, strict=True))) for row in rows]
    network = read("\n".join([header, *lines]))
    assert heights(network) == {"A": -1, "P": -2, "B": -3}
    assert set(network.distances) == {3.5, 5.5, 8.5}
    assert len(network.notes) == 1


@pytest.mark.parametrize(
    ("header", "note"),
    [
        ("distance,hi,ht", "'hi' and 'ht' were not used"),
        ("distance,Instrument height,Target height", "were not used"),
        ("distance,station height,target height", "'station height' and 'target height' were not"),
        ("distance,Instrumentenhöhe,Zielhöhe", "were not used"),
        ("distance,Depth,rssi", "'Depth' was not used. It is not clear which point"),
        ("distance,Depth,Depth.1", "not clear which point"),
        ("horizontal distance,from z,to z", "headed as horizontal"),
        ("distance,y1,z1", "true or an estimated position"),
        ("distance,depth1 (cm),depth2 (cm)", "the distances have no unit"),
    ],
)
def test_columns_that_are_no_heights_of_points(read, header, note):
    network = read(f"from,to,{header}\nA,P,3.5,1.5,1.6\nB,P,5.5,1.4,1.6\n")
    assert network.heights is None
    assert network.distances.tolist() == [3.5, 5.5]
    assert said(network, note)


def tapes(*rows):
    return "from,to,distance,from depth,to depth\n" + "\n".join(rows)


def test_faulty_depth_cells_do_not_stop_the_read(read):
    network = read(tapes("A,P,3.5,,2", "B,P,5.5,surface,2", "C,P,4.5,1", "D,P,,3,2"))
    assert heights(network) == {"P": -2, "C": -1, "D": -3}
    assert said(network, "left out, on line 3")
    network = read(tapes("A,P,3.5,1,2 m", "B,P,5.5,1,2"))
    assert network.heights is None
    assert said(network, "some numbers carry a unit")
    assert heights(read("from to dist z1 z2\nA P 3.5 1 2\nB P 5.5 2\n")) == {"A": 1, "P": 2}


def test_depths_that_differ_give_a_mean_and_a_sigma(read):
    depths = (17.0, 17.2, 17.1, 71.1, 17.1)
    network = read(tapes(*(f"A,P,3.5,18.2,{depth}" for depth in depths)))
    assert heights(network) == pytest.approx({"A": -18.2, "P": -17.1})
    assert sigmas(network) == pytest.approx({"A": 0, "P": np.std([0, 0.2, 0.1, 0.1], ddof=1) / 2})
    assert said(network, "'P' on line 5")
    slip = read(tapes(*(f"A,P,3.5,18.2,{depth}" for depth in (17, 17, 71, 17))))
    assert (heights(slip)["P"], slip.heights.sigmas) == (-17, None)


def test_the_sigmas_of_noisy_depths_are_honest(read):
    random = np.random.default_rng(1)
    rows = [f"A,P{at % 300},9,,{10 + random.normal(0, 0.1):.3f}" for at in range(1000)]
    network = read(tapes(*rows))
    assert 0.85 < np.std((network.heights.values + 10) / network.heights.sigmas) < 1.1
    assert not said(network, "far off")


def test_heights_follow_the_anchors_unit_and_a_merge(saved):
    first = saved(tapes("A,P,350,100,190", "A,P,350,100,210").replace("ance", "ance (cm)"), "a.csv")
    second = saved(tapes("B,A,8,3,1", "B,C,4,3,2").replace("ance", "ance (m)"), "b.csv")
    third = saved(tapes("C,P,4,2.2,").replace("ance", "ance (m)"), "c.csv")
    anchors = saved("id,x (m),y (m)\nA,0,0\n", "anchors.csv")
    network = read_network([first, second, third], anchors)
    assert heights(network) == pytest.approx({"A": -1, "P": -2, "B": -3, "C": -2.1})
    assert (sigmas(network)["A"], sigmas(network)["B"]) == (0, 0)
    assert sigmas(network)["P"] == pytest.approx(0.1)
    assert said(network, "differ on the height of 'C'")


def test_a_log_gives_the_heights_of_the_other_ends(saved):
    logs = [
        saved("neighbor,range,neighbor height\nB,3.5,2\nC,4.5,3\n", "A.csv"),
        saved("neighbor,range,neighbor height\nA,3.5,1\nC,5.5,3\n", "B.csv"),
    ]
    assert heights(read_network(logs)) == {"A": 1, "B": 2, "C": 3}


def test_the_file_wins_over_the_columns_and_an_anchor_over_both(read):
    text = tapes("A,P,3.5,1,2", "B,P,5.5,3,2")
    network = read(text, "id,x,y,z\nB,0,0,3\n", "id,depth\nP,2.5\nA,1\n")
    assert heights(network) == {"A": -1, "P": -2.5, "B": -3}
    assert said(network, "read before: 'P' (z = -2.5, not -2).")
    assert sum("'B' (z = 3, not -3)" in note for note in network.notes) == 1
