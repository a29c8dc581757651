"""GNU Gama's and STAR*NET's files: their axes, units, control and kinds of distance."""

import gzip
import math
from pathlib import Path

import numpy as np
import pytest

from edmstudio import InputError, localize, read_network
from edmstudio.formats.reading.api import read_points

CASE = Path(__file__).parents[2] / "cases" / "survey-programs"
CONTROL = {"K1": [1000, 2000], "K2": [1180, 2010], "K3": [1090, 2160]}


def gama(body, network="", defaults=""):
    return (
        f'<?xml version="1.0"?>\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n'
        f"<network {network}><points-observations {defaults}>\n{body}\n"
        "</points-observations></network></gama-local>\n"
    )


def anchors(network):
    return dict(zip(network.anchors.ids, network.anchors.positions.tolist(), strict=True))


def shots(network):
    pairs = zip(network.pairs.tolist(), network.distances.round(6).tolist(), strict=True)
    return [(network.ids[a], network.ids[b], distance) for (a, b), distance in pairs]


def said(network):
    return " ".join(network.notes)


@pytest.mark.parametrize("name", ["net.gkf", "starnet.dat"])
def test_the_new_points_are_found_on_the_files_own_control(name):
    network = read_network(CASE / name)
    assert anchors(network) == CONTROL
    assert network.sigmas.tolist() == [0.003] * 7
    result = localize(network)
    found = [result.positions[result.ids.index(name)] for name in ("N1", "N2")]
    np.testing.assert_allclose(found, [[1060, 2050], [1130, 2080]], atol=0.005)


@pytest.mark.parametrize("name", ["net.gkf", "starnet.dat"])
def test_packing_and_utf16_change_nothing(read, name):
    text = (CASE / name).read_text()
    for content in (gzip.compress(text.encode()), text.replace("\n", "\r\n").encode("utf-16")):
        assert shots(read(content)) == shots(read_network(CASE / name))


@pytest.mark.parametrize(
    ("axes", "position"),
    [("", [2, 1]), ("en", [1, 2]), ("sw", [-2, -1]), ("es", [1, -2]), ("nw", [-2, 1])],
)
def test_gamas_axes_become_east_and_north(read, axes, position):
    body = '<point id="A" x="1" y="2" fix="XY"/><obs><distance from="A" to="B" val="5"/></obs>'
    assert anchors(read(gama(body, f'axes-xy="{axes}"' if axes else ""))) == {"A": position}


def test_gamas_deviations_standpoints_and_other_observations(read):
    body = """<obs from="A">
        <direction to="B" val="0"/><distance to="B" val="2000"/>
        <distance from="B" to="C" val=" 500 " stdev="4"/><angle bs="B" fs="C" val="1"/></obs>
        <obs from="C"><direction to="A" val="0"/><distance to="A" val="7"/>
        <cov-mat dim="2" band="1">100 0 36</cov-mat></obs>"""
    network = read(gama(body, defaults='distance-stdev="5 3 2"'))
    assert shots(network) == [("A", "B", 2000), ("B", "C", 500), ("C", "A", 7)]
    assert network.sigmas.tolist() == [0.017, 0.004, 0.006]
    assert (network.lines.tolist(), network.unit) == ([5, 6, 7], "m")
    assert "2 directions, 1 angle" in said(network)


def test_only_fixed_and_observed_coordinates_are_control(read, saved):
    body = """<point id="A" x="1" y="2" z="3"/><point id="A" fix="xyz" adj="xy"/>
        <point id="B" x="5" y="6" adj="XY"/><point id="Far" x="0" y="0" fix="xy"/>
        <coordinates><point id="C" y="8" x="7"/>
        <cov-mat dim="2" band="0">4 9</cov-mat></coordinates>
        <obs><distance from="A" to="B" val="5"/><distance from="A" to="C" val="8"/></obs>"""
    network = read(gama(body))
    assert anchors(network) == {"C": [8, 7], "A": [2, 1]}  # The distances are horizontal.
    assert network.anchors.sigmas.tolist() == [[0.003, 0.002], [0, 0]]
    assert "left out: 'Far'" in said(network)
    assert "--rough" in said(network)
    rough = read_points(saved(gama(body)), network)
    assert rough.positions[rough.ids.index("B")].tolist() == [6, 5]


def test_slope_distances_are_reduced_to_the_marks(read):
    """B is 40 away in plan and 30 higher, and each sight rises by another 2."""
    slope, zenith = math.hypot(40, 32), math.atan2(40, 32) * 200 / math.pi
    points = '<point id="A" x="0" y="0" z="10" fix="xyz"/><point id="B" z="40" adj="xyz"/>'
    body = f"""<obs from="A" from_dh="1"><s-distance to="B" val="{slope}" to_dh="3"/>
        <s-distance to="C" val="{slope}" to_dh="3"/><z-angle to="C" val="{zenith}" to_dh="3"/>
        <s-distance to="D" val="9" to_dh="1"/>
        <s-distance to="E" val="9"/></obs>"""
    network = read(gama(points + body))
    assert shots(network) == [("A", "B", 50), ("A", "C", 50), ("A", "D", 9)]
    assert anchors(network) == {"A": [0, 0, 10]}
    assert [(row.line, "heights differ" in row.reason) for row in network.skipped] == [(7, True)]
    assert "approximate heights" in said(network)


def test_in_space_a_point_with_no_height_is_no_rough_position(saved):
    body = """<point id="A" x="0" y="0" z="9" fix="xyz"/><point id="B" x="3" y="4" adj="xyz"/>
        <obs><s-distance from="A" to="B" val="5"/></obs>"""
    network = read_network(path := saved(gama(body)))
    assert read_points(path, network).ids == ("A",)
    assert "--rough" not in said(network)


def test_slope_distances_among_horizontal_ones_are_reduced_or_listed(read):
    body = """<obs from="A"><distance to="B" val="5"/><distance to="E" val="6"/>
        <s-distance to="C" val="10"/><z-angle to="C" val="30-00-00"/>
        <s-distance to="D" val="10"/></obs>"""
    network = read(gama(body))
    assert shots(network) == [("A", "B", 5), ("A", "E", 6), ("A", "C", 5)]
    assert [row.line for row in network.skipped] == [6]


def test_a_prefixed_namespace_and_a_wrong_declaration(read):
    text = (
        '\n<?xml version="1.0" encoding="utf-8"?><g:gama-local xmlns:g="x"><g:network><g:obs>'
        '<g:distance from="Süd" to="Tür" val="3"/></g:obs></g:network></g:gama-local>'
    )
    assert shots(read(text.encode("cp1252"))) == [("Süd", "Tür", 3)]


def test_starnets_lines_that_hold_a_distance(read):
    network = read(
        """.2D
        D A-B 10.5 0.01 'to the gate
        d A-C 11   # no standard error
        M A-B-D 90-00-00 12 5 0.02
        A A-B-C 45-00-00
        BM A-E N10-00-00E 13
        DB B
        DN A 0-00-00
        DM C 10-00-00 14 & 0.03
        DE
        TB A
        T B 100-00-00 15
        T F 100-00-00 16
        TE G
        .ORDER FromAtTo
        SS A-B-H 1-00-00 17
        DV A-I 36 30-00-00
        D A-J 5 *
        .DATA OFF
        D A-K 99
        .DATA ON
        .SEP :
        D P-1:P-2 19
        .END
        D A-L 99"""
    )
    ends = ["AB", "AC", "AD", "AE", "BC", "BF", "FG", "BH", "AI", ("P-1", "P-2")]
    lengths = [10.5, 11, 12, 13, 14, 15, 16, 17, 18, 19]
    assert shots(network) == [(*pair, length) for pair, length in zip(ends, lengths, strict=True)]
    assert np.nan_to_num(network.sigmas[:5]).tolist() == [0.01, 0, 0.02, 0, 0.03]
    assert network.lines.tolist() == [2, 3, 4, 6, 9, 12, 13, 16, 17, 23]
    assert [row.line for row in network.skipped] == [18]
    assert "5 angles, 2 directions, 1 bearing" in said(network)
    assert "1 switched-off line" in said(network)


def test_starnets_control_order_and_units(read):
    network = read(
        """.UNITS FeetInt DMS
        C A 1 2 !! 'pin
        C B 3 4 0.1 0.2
        C C 5 6
        C D 7 8 ! *
        .ORDER EN
        C E 1 2 30 ! ! !
        .2D
        D A-B 3
        D C-D 3
        .UNITS Meters
        D A-E 0.6096"""
    )
    assert network.anchors.ids == ("A", "B", "D", "E")
    np.testing.assert_array_equal(network.anchors.positions, [[2, 1], [4, 3], [np.nan, 7], [1, 2]])
    assert network.anchors.sigmas[1].tolist() == [0.2, 0.1]
    assert (network.unit, shots(network)[-1]) == ("ft", ("A", "E", 2))


def test_starnet_in_three_dimensions(read):
    slope = math.hypot(40, 32)
    zenith = math.atan2(40, 32) * 200 / math.pi
    network = read(
        f""".3D
        .UNITS GONS
        C A 1 2 10 ! ! !
        D A-B 7 0.01 1.5/1.5
        DV A-C {slope} {zenith} 0.02 5 1/3
        .DELTA ON
        DV A-D 40 30"""
    )
    assert shots(network) == [("A", "B", 7), ("A", "C", 50), ("A", "D", 50)]
    assert (anchors(network), network.sigmas[1]) == ({"A": [2, 1, 10]}, 0.02)


def test_control_may_be_in_a_file_of_its_own(saved):
    control, distances = (CASE / "starnet.dat").read_text().split("# distances")
    control, distances = saved(control, "control.dat"), saved(distances, "day1.dat")
    assert anchors(read_network([control, distances])) == CONTROL
    assert anchors(read_network(distances, control)) == CONTROL
    with pytest.raises(InputError, match="coordinates, but no distances"):
        read_network(control)


def test_anchors_that_are_given_replace_the_files_control(saved):
    given = saved("id,x,y\nK1,0,0\nK2,180,10\n", "mine.csv")
    network = read_network(CASE / "net.gkf", given)
    assert anchors(network) == {"K1": [0, 0], "K2": [180, 10]}
    assert network.notes == (
        "The anchors of mine.csv replace the control that came with the measurements. "
        "No longer held: 'K3'.",
    )


def test_a_coordinate_system_is_that_of_the_control_in_use(saved):
    assert read_network(CASE / "net.gkf", crs="EPSG:25832").is_on_earth
    with pytest.raises(InputError, match="east and north"):
        read_network(CASE / "net.gkf", crs="EPSG:4326")
    given = saved("id,lat,lon\nK1,50,8\nK2,50,8.0025\n", "mine.csv")
    assert read_network(CASE / "net.gkf", given, crs="EPSG:4326").anchors.ids == ("K1", "K2")


def test_a_folder_stands_for_its_tables_or_else_for_its_other_files(saved):
    folder = saved((CASE / "net.gkf").read_text(), "site/net.xml").parent
    assert anchors(read_network(folder)) == CONTROL
    saved("from,to,distance\nA,B,3\n", "site/tapes.csv")
    assert shots(read_network(folder)) == [("A", "B", 3)]


def test_lists_that_look_like_starnet_stay_lists(read):
    assert shots(read("C D 3.5\nD A 4\nA C 2\n"))[0] == ("C", "D", 3.5)
    rows = "".join(f"{a} P-{b} {b}.5\n" for a in "ACD" for b in (1, 2))
    assert shots(read(rows))[-1] == ("D", "P-2", 2.5)
    assert shots(read("D P-1 3.5\nD P-2 4.5\n", input_format="table"))[0] == ("D", "P-1", 3.5)


def test_an_option_that_cannot_apply_is_named():
    assert "cannot apply (--separator)" in said(read_network(CASE / "net.gkf", separator="comma"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gama('<obs><distance from="A" to="B" val="3,5"/></obs>'), "line 4: the distance '3,5'"),
        (gama('<obs><distance to="B" val="3"/></obs>'), "line 4: the element has no from"),
        (gama('<point id="A" x="1" fix="xy"/>'), "line 4: 'A' is fixed in 'y'"),
        (gama("<obs>"), "line 5: the XML is not well formed"),
        (gama('<obs from="A"><direction to="B" val="3"/></obs>'), "holds no distances"),
        (".2D\nD A-B-C 3.5\n", "line 2: 'A-B-C' is not 2 stations"),
        (".2D\nD A-B 3,5\n", "line 2: the distance '3,5'"),
        ("C A 0 0 ! !\nC A 1 0 ! !\nD A-B 3\n", "line 2: 'A' is held twice"),
        ("D A-B 3\n.UNITS Meters\nD A-C 3\n", "line 2: .*--unit"),
    ],
)
def test_faults_are_named_with_their_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
