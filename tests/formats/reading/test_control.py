"""Anchors with sigmas, with unknown coordinates, and in coordinate systems of every kind."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pyproj import Geod, Transformer

from edmstudio.formats.reading.api import read_points
from edmstudio.formats.reading.journal import Question
from edmstudio.formats.writing.earth import geographic
from edmstudio.network.errors import InputError
from edmstudio.network.ground import ground_of, outside_area

SITE = "from,to,distance\nA,P,3.606\nB,P,5.385\nC,P,6.403\n"
IN_METRES = SITE.replace("distance", "distance (m)")
NAN = math.nan
SURVEY_FOOT = 1200 / 3937


def said(network, words):
    return any(words in note for note in network.notes)


@pytest.mark.parametrize(
    ("text", "sigmas"),
    [
        ("id,x,y,sigma\nA,1,2,0.02", [0.02, 0.02]),
        ("id,x,y,z,Sigma (mm)\nA,1,2,3,20", [0.02] * 3),
        ("id;x;y;std\nA;1;2;2 cm", [0.02] * 2),
        ("id,x,y,z,sx,sy,sz\nA,1,2,3,1,,3", [1, 0, 3]),
        ("id,sigma_y,sigma_x,x,y\nA,2,1,5,6", [1, 2]),
        ("id,x,y,σx,σy\nA,5,6,1,2", [1, 2]),
        ("id,N,E,H,sN,sE,sH\nA,5,6,7,2,1,3", [1, 2, 3]),
        ("ID,N,E,H,SN,SE,SH\nA,5,6,7,2,1,3", [1, 2, 3]),
        ("id,North,East,std_n,std_e\nA,5,6,2,1", [1, 2]),
        ("id,x,y,z,sigma_h,sigma_v\nA,5,6,7,1,3", [1, 1, 3]),
        ("id,x,y,z,HRMS,VRMS\nA,5,6,7,1,3", [1, 1, 3]),
        ("id,x,y,z,hAcc,vAcc\nA,5,6,7,1,3", [1, 1, 3]),
        ("id,x,y,depth,sigma,sigma depth (cm)\nA,5,6,7,1,30", [1, 1, 0.3]),
        ("id,x,y,z,sx,sy\nA,5,6,7,1,2", [1, 2, 0]),
        ("id,lat,lon,h,Horizontal accuracy (cm),Vertical accuracy\nA,48,11,7,2,3", [0.02, 0.02, 3]),
        ("id,lat,lon,sdn(m),sde(m),sdne(m)\nA,48,11,2,1,-9", [1, 2]),
        ("id,x (mm),y (mm),sigma\nA,1,2,20", [20, 20]),
    ],
)
def test_sigmas_of_anchors(read, text, sigmas):
    assert read(IN_METRES, text).anchors.sigmas.tolist() == [sigmas]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,x,y,sigma\nA,1,2,0\nB,8,2,", None),
        ("id,x,y,error\nA,1,2,0.5", "not used: 'error'"),
        ("id,x,y,accuracy\nA,1,2,high", "'accuracy' was not used"),
        ("id,x,y,variance\nA,1,2,0.5", "'variance' was not used"),
        ("id,lat,lon,sigma (deg)\nA,1,2,0.5", "'sigma (deg)' was not used"),
    ],
)
def test_exact_anchors(read, text, note):
    network = read(SITE, text)
    assert network.anchors.sigmas is None
    assert said(network, note) if note else not network.notes


def test_sigmas_follow_chosen_columns_and_swapped_axes(read):
    text = "id,x,y,sx,sy\nA,5,6,1,2\n"
    for options in ({"anchor_axes": "north-east"}, {"anchor_columns": "id,y,x"}):
        anchors = read(SITE, text, **options).anchors
        assert (anchors.positions.tolist(), anchors.sigmas.tolist()) == ([[6, 5]], [[2, 1]])
    anchors = read(SITE, "n,a,b,sE,sN\nA,5,6,1,2\n", anchor_columns="1,3,2").anchors
    assert (anchors.positions.tolist(), anchors.sigmas.tolist()) == ([[6, 5]], [[1, 2]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,x,y,sigma\nA,0,0,1\nB,8,0,-0.02", "'-0.02' is negative"),
        ("id,x,y,sigma\nA,0,0,1\nB,8,0,good", "'good' is not a number"),
        ("id,x,y,sigma\nA,0,0,1\nA,0,0,2", "different sigmas"),
        ("id,x,y\nA,0,\nA,0,1", "different positions"),
        ("id,lat,lon\nA,48,11\nB,48,", "a latitude but no longitude"),
        ("id x y z\nA 0 0 0\nB 5", "y is missing"),
        ("\n\nid,x,y,sigma (mm)\nA,0,0,20", "the coordinates have no unit"),
    ],
)
def test_faulty_control_is_refused_with_its_line(read, text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(SITE, text)
    assert (caught.value.line, caught.value.path[-11:]) == (3, "anchors.csv")
    assert caught.value.remedy


def test_blank_coordinates_are_unknown(read, saved):
    text = "id,x,y,depth,sigma\nA,0,0,1,1\nB,8,NA,,2\nC,,,4,3\nC,,,4,3\nP,,,,\n"
    network = read(SITE, text)
    expected = [[0, 0, -1], [8, NAN, NAN], [NAN, NAN, -4]]
    np.testing.assert_array_equal(network.anchors.positions, expected)
    assert network.anchors.sigmas.tolist() == [[1, 1, 1], [2, 0, 0], [0, 0, 3]]
    assert network.notes == ("anchors.csv: a blank coordinate was taken as unknown, for 'B', 'C'.",)
    with pytest.raises(InputError, match="y is missing"):
        read_points(saved("id,x,y\nA,0,0\nB,8,\n"))


def test_a_total_under_gaps_and_heights_that_are_no_numbers(read):
    assert read(SITE, "id,x,y,z\nA,0,1,2\nB,8,1,\nTotal,8,2,2\n").anchors.ids == ("A", "B")
    assert said(read(SITE, "id,x,y,z\nA,0,0,(18.2)\n"), "'z' was not used")


def test_checks_of_scale_and_degrees_pass_over_gaps(read):
    assert said(read(SITE, "id,x,y,z\nA,0,0,\nB,8000,0,0\nC,,,1\n"), "the scales disagree")
    with pytest.raises(Question, match="latitude and longitude"):
        read(SITE, "id,x,y,z\nA,48.1,11.5,\nB,48.10007,11.5,\nC,,,1\n")
    network = read(SITE, "id,lat,lon,z\nA,48.1,11.5,\nC,,,1\n")
    np.testing.assert_allclose(network.anchors.positions, [[0, 0, NAN], [NAN, NAN, 1]], atol=1e-6)
    assert read(SITE, "id,lat,lon,z\nC,,,1\n").crs is None


def test_depth_is_minus_z_in_any_point_file(read, saved):
    assert read_points(saved("id,x,y,Tiefe\nA,1,2,3\n")).positions.tolist() == [[1, 2, -3]]
    assert read_points(saved("id,x,y,depth\nA,1,2,3\nB,1,3,\n")).dim == 2
    chosen = read(SITE, "id,a,b,depth\nA,1,2,3\n", anchor_columns="id,a,b,depth")
    assert chosen.anchors.positions.tolist() == [[1, 2, -3]]
    in_feet = read(IN_METRES, "id,x,y,depth (ft)\nA,1,2,10\n")
    assert (in_feet.unit, in_feet.anchors.positions.tolist()) == ("m", [[1, 2, -3.048]])
    assert said(read(SITE, "id,x,y,depth\nA,1,2,-3\n"), "the depths are negative")
    below = read(SITE, "id,x,y,z\nA,500000,5400000,3\n", crs="EPSG:25832+5715")
    assert below.anchors.positions[0, 2] == -3


def test_an_export_is_held_until_its_status_column_is_deleted(read):
    text = "id,x,y,z,status,sx,sy,sz,part\nA,984000,200000,30,located,1,2,3,1\n"
    bare = text.replace("status,", "").replace("located,", "")
    for crs in ("EPSG:2263+5703", "EPSG:31467"):
        held, weighted = read(SITE, text, crs=crs), read(SITE, bare, crs=crs)
        assert held.anchors.sigmas is None
        assert said(held, "--anchor-sigma")
        assert weighted.anchors.sigmas.tolist() == [[1, 2, 3]]
        pnezd = read(SITE, "A,200000,984000,30,located\n", crs=crs)
        for network in (held, weighted, pnezd):
            assert network.anchors.positions.tolist() == [[984000, 200000, 30]]


@pytest.mark.parametrize("header", ["id,X,Y\n", ""])
@pytest.mark.parametrize("crs", ["EPSG:31467", "EPSG:2180", "EPSG:6677", "EPSG:21781", "EPSG:2053"])
def test_an_x_that_points_north_is_a_question(read, crs, header):
    with pytest.raises(Question, match="--anchor-axes north-east") as caught:
        read(SITE, header + "A,5,3\n", crs=crs)
    assert caught.value.option == "anchor_axes"
    for text, axes in ((header, "north-east"), ("id,Northing,Easting\n", None)):
        network = read(SITE, text + "A,5,3\n", crs=crs, anchor_axes=axes)
        assert network.anchors.positions.tolist() == [[3, 5]]


def test_an_x_that_points_east_is_no_question(read):
    for crs in ("EPSG:25832", "EPSG:3035", "EPSG:3031"):
        assert read(SITE, "id,x,y\nA,5,3\n", crs=crs).anchors.positions.tolist() == [[5, 3]]
    with pytest.raises(Question):  # Its X is east, but comes second.
        read(SITE, "A,5,3\n", crs="EPSG:3035")


def test_truth_takes_the_answer_given_for_the_anchors(read, saved):
    options = {"crs": "EPSG:31467", "anchor_axes": "north-east"}
    network = read(SITE, "id,X,Y\nA,5540000,3500000\n", **options)
    truth = saved("id,X,Y\nP,5540002,3500003\n", "truth.csv")
    assert read_points(truth, network, **options).positions.tolist() == [[3500003, 5540002]]
    with pytest.raises(Question):
        read_points(truth, network)


def exported(network):
    return geographic(SimpleNamespace(network=network, positions=network.anchors.positions))[0]


@pytest.mark.parametrize(
    ("crs", "place", "axes", "note"),
    [
        ("EPSG:2053", (29.5, -26), "east-north", "x counts to the west and y to the south"),
        ("EPSG:5513", (15, 50), "north-east", "x counts to the south and y to the west"),
    ],
)
def test_systems_that_count_west_and_south(read, crs, place, axes, note):
    first, second = Transformer.from_crs(4326, crs).transform(*place[::-1])
    network = read(SITE, f"A,{first},{second}\n", crs=crs, anchor_axes=axes)
    np.testing.assert_allclose(exported(network), place, atol=1e-7)
    assert said(network, note)
    assert outside_area(network) is None


def test_heights_in_the_unit_of_a_compound_system(read):
    crs, feet = "EPSG:2263+5703", 12 / SURVEY_FOOT
    text = "id,x,y,z,sx,sy,sz\nA,984000,200000,12,1,1,12\n"
    network = read(IN_METRES, text, "id,z\nP,12\n", crs=crs)
    assert network.unit == "us-ft"
    assert network.anchors.positions[0] == pytest.approx([984000, 200000, feet])
    assert network.anchors.sigmas[0] == pytest.approx([1, 1, feet])
    assert network.heights.values == pytest.approx([feet])
    assert exported(network)[2] == pytest.approx(12)
    assert said(network, "anchors.csv: the heights were read in metres")
    assert said(network, "heights.csv: the heights were read in metres")
    assert read(SITE, text.replace(",z,", ",z (us-ft),"), crs=crs).anchors.positions[0, 2] == 12
    headed = read(SITE, text.replace(",z,", ",z (m),"), crs="EPSG:2263")
    assert headed.anchors.positions[0] == pytest.approx([984000, 200000, feet])
    degrees = read(SITE, "id,lat,lon,z\nA,40.7,-74,12\n", crs=crs)
    assert degrees.anchors.positions[0, 2] == pytest.approx(feet)


@pytest.mark.parametrize(
    ("options", "accuracy"),
    [
        ({}, None),
        ({"crs": "EPSG:32632"}, None),
        ({"crs": "EPSG:21781"}, 1.5),
        ({"crs": "EPSG:25832", "anchor_unit": "cm"}, 100),
        ({"crs": "+proj=tmerc +lon_0=9 +ellps=bessel"}, math.inf),
    ],
)
def test_the_accuracy_of_a_datum_shift(read, options, accuracy):
    assert read(SITE, "id,lat,lon\nA,47,8\n", **options).shift_accuracy == accuracy


@pytest.mark.parametrize("source", ["anchors", "file", "columns"])
def test_the_local_plane_is_true_at_the_sites_height(read, source):
    east, north, _ = Geod(ellps="WGS84").fwd(11.5, 48.1, 45, 500)
    ends = Transformer.from_crs(4979, 4978).transform([48.1, north], [11.5, east], [2000, 2000])
    chord = np.linalg.norm(np.diff(ends))
    z = ",2000" if source == "anchors" else ","
    anchors = f"id,lat,lon,z\nA,48.1,11.5{z}\nB,{north},{east}{z}\n"
    text = "from,to,distance" + (
        ",z1,z2\nA,B,500,2000,2000" if source == "columns" else "\nA,B,500"
    )
    network = read(text, anchors, "id,z\nA,2000\n" if source == "file" else None)
    assert math.dist(*network.anchors.positions[:, :2]) == pytest.approx(chord, abs=1e-4)
    assert ground_of(network).factor == pytest.approx(1, abs=1e-8)
    np.testing.assert_allclose(exported(network)[:2], [11.5, 48.1], atol=1e-10)
    assert [network.crs in note for note in network.notes if "projected" in note] == [True]
    named = read(text, anchors, "id,z\nA,10\nB,10\n", crs=network.crs)
    assert named.crs == network.crs
