"""Anchors, true positions and rough ones."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from edmstudio.formats.reading.api import read_network, read_points
from edmstudio.formats.reading.journal import Question
from edmstudio.network.errors import InputError

SITE = "from,to,distance\nA,P,3.606\nB,P,5.385\nC,P,6.403\n"
IN_METRES = SITE.replace("distance", "distance (m)")
ANCHORS = "id,x,y\nA,0,0\nB,8,0\nC,8,6.5\n"
POSITIONS = [[0, 0], [8, 0], [8, 6.5]]


@pytest.mark.parametrize(
    "text",
    [
        ANCHORS,
        ANCHORS.encode("utf-16"),
        "A 0 0\nB 8 0\nC 8 6.5\n",
        "Control points\n\nName;X;Y\nA;0;0\nB;8;0\nC;8;6,5\nTotal;16;\n",
        "Point,Northing,Easting,Code\nA,0,0,peg\nB,0,8,peg\nC,6.5,8,nail\n",
        "N,E,Stn\n0,0,A\n0,8,B\n6.5,8,C\n",
        "Punkt\tHochwert\tRechtswert\nA\t0\t0\nB\t0\t8\nC\t6,5\t8\n",
        ",anchor_id,pos_y,pos_x,rssi\n0,A,0,0,1\n1,B,0,8,1\n2,C,6.5,8,1\n",
        '"x" "y"\n"A" 0 0\n"B" 8 0\n"C" 8 6.5\n',
        '"","V1","V2"\n"A",0,0\n"B",8,0\n"C",8,6.5\n',
        "# id y x\nA 0 0\nB 0 8\nC 6.5 8\n",
        "0,0,A\n8,0,B\n8,6.5,C\n",
        "id,x,y,z\nA,0,0,\nB,8,0,\nC,8,6.5,\n",
        ANCHORS + "A,0,0\nP,,\n#P,1,1\n",
        "| id | x | y |\n|--|--|--|\n| A | 0 | 0 |\n| B | 8 | 0 |\n| C | 8 | 6.5 |\n",
        "id,x,y,status\nA,0,0,anchor\nB,8,0,anchor\nQ,,,unlocated\nC,8,6.5,located\n",
    ],
)
def test_spelling_gives_the_clean_anchors(read, text):
    network = read(SITE, text)
    assert network.anchors.ids == ("A", "B", "C")
    assert network.anchors.positions.tolist() == POSITIONS
    assert all("anchors' co" in note for note in network.notes)  # columns guessed or not used


@pytest.mark.parametrize(
    ("text", "ids", "first"),
    [
        ("id,x,y,z\n007,1,2,3\n", ("007",), [1, 2, 3]),
        ("Pt,Northing,Easting,Elev\n1,1,2,3\n", ("1",), [2, 1, 3]),
        ("5,1,2\n6,3,4\n", ("5", "6"), [1, 2]),
        ("5,1,2,3\n6,3,4,5\n", ("5", "6"), [1, 2, 3]),
        ("0.5 1.5\n2.5 3.5\n", ("1", "2"), [0.5, 1.5]),
        ("x,y,z\n0.5,1.5,2\n2.5,3.5,2\n", ("1", "2"), [0.5, 1.5, 2]),
        ("5.0000000e+00 1 2\n6.0000000e+00 3 4\n", ("5", "6"), [1, 2]),
        ("A,1,2,3,anchor\nB,3,4,5,located\n", ("A", "B"), [2, 1, 3]),
        ("id,x (m),y (m),z (cm)\nA,1,2,50\n", ("A",), [1, 2, 0.5]),
        ("id,x,y\nA,−1.5,2\n", ("A",), [-1.5, 2]),
    ],
)
def test_points_on_their_own(saved, text, ids, first):
    points = read_points(saved(text))
    assert points.ids == ids
    assert points.positions[0].tolist() == first


def test_a_point_file_of_five_columns_is_a_question(saved):
    path = saved("1,10,20,3,peg\n2,30,40,5,nail\n")
    with pytest.raises(Question, match="--anchor-axes north-east"):
        read_points(path)
    assert read_points(path, anchor_axes="north-east").positions[0].tolist() == [20, 10, 3]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Q,1,1", "anchor 'Q' is in no measurement"),
        ("p,1,1", "Is it 'P'"),
        ("A,1,1", "listed twice"),
        ("P,1", "y is missing"),
        ("P,one,1", "'one', not a number"),
        ("P,inf,1", "not a number"),
        ("P,1,5,2,5", "5 cells"),
        ("P;1;1", "separat"),
        (",1,1", "no name"),
    ],
)
def test_a_faulty_anchor_is_refused_with_its_line(read, row, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(SITE, ANCHORS + row + "\n")
    assert (caught.value.line, caught.value.path[-11:]) == (5, "anchors.csv")


def test_measurements_are_no_anchors(read):
    for text in (SITE, "from,to,distance\n1,2,3.5\n2,3,4.5\n"):
        with pytest.raises(InputError, match="coordinates"):
            read(text, text)


def test_unmeasured_anchors_can_be_left_out(read):
    network = read(SITE, ANCHORS + "Q,1,1\n", skip_unknown_anchors=True)
    assert network.anchors.ids == ("A", "B", "C")
    assert "'Q'" in network.notes[0]


def test_distances_and_sigmas_take_the_anchors_unit(read):
    text = "from,to,Range (mm),sigma\nA,P,3606,20\nB,P,5385,20\nC,P,6403,20\n"
    network = read(text, ANCHORS.replace("x,y", "x (m),y (m)"))
    assert network.unit == "m"
    assert network.distances.tolist() == [3.606, 5.385, 6.403]
    assert network.sigmas.tolist() == [0.02] * 3
    assert read("A,B,3937\n", "A,0,0\n", unit="us-ft", anchor_unit="m").distances[0] == 1200


@pytest.mark.parametrize("direct", ["", "A,B,{}\n"])
@pytest.mark.parametrize(
    ("factor", "word"), [(1000, "closer"), (100, "closer"), (0.3048, "farther")]
)
def test_scales_that_disagree_are_said(read, direct, factor, word):
    rows = f"from,to,d\nA,P,{3.606 * factor}\nB,P,{5.385 * factor}\nC,P,{6.403 * factor}\n"
    (note,) = read(rows + direct.format(8 * factor), ANCHORS).notes
    assert word in note
    assert "--anchor-unit" in note


def test_one_wrong_anchor_is_no_matter_of_scale(read):
    text = "from,to,d\nA,B,8\nB,C,6\nC,D,8\nD,A,6\nA,C,10\nB,D,10\n"
    assert not read(text, "id,x,y\nA,0,0\nB,8,0\nC,8,6\nD,0,600\n").notes


def on_earth():
    """Longitudes and latitudes of A, B 8 m east of it, and C 10 m away, by geodesics."""
    east, north, _ = Geod(ellps="WGS84").fwd([11.5] * 3, [48.1] * 3, [0, 90, 53.13], [0, 8, 10])
    return list(zip("ABC", east, north, strict=True))


def sexagesimal(degrees, hemisphere):
    minutes, seconds = divmod(degrees % 1 * 3600, 60)
    return f"{int(degrees)}° {int(minutes)}' {seconds:.7f}\" {hemisphere}"


@pytest.mark.parametrize(
    ("header", "pattern", "options"),
    [
        ("id,lat,lon\n", "{0},{2},{1}", {}),
        ("Name,Longitude (deg),Latitude (deg)\n", "{0},{1},{2}", {}),
        ("", "{0},{4},{3}", {}),
        ("", "{0},{2},{1}", {"anchor_axes": "lat-lon"}),
        ("id,x,y\n", "{0},{1},{2}", {"crs": "EPSG:4326"}),
    ],
)
def test_latitude_and_longitude_are_projected(read, header, pattern, options):
    rows = [
        pattern.format(*row, sexagesimal(row[1], "E"), sexagesimal(row[2], "N"))
        for row in on_earth()
    ]
    network = read(SITE, header + "\n".join(rows), **options)
    positions = network.anchors.positions
    np.testing.assert_allclose(positions - positions[0], [[0, 0], [8, 0], [8, 6]], atol=1e-4)
    back = Transformer.from_crs(network.crs, "EPSG:4326", always_xy=True).transform(*positions[0])
    np.testing.assert_allclose(back, [11.5, 48.1], atol=1e-10)
    assert network.unit == "m"


@pytest.mark.parametrize("header", ["", "id,x,y\n"])
def test_degrees_are_never_taken_as_metres(read, header):
    with pytest.raises(Question, match="--anchor-axes lat-lon"):
        read(SITE, header + "".join(f"{name},{north},{east}\n" for name, east, north in on_earth()))


def test_a_stated_grid_gives_plane_and_unit(read):
    degrees = "id,lon,lat\n" + "".join("{},{},{}\n".format(*row) for row in on_earth())
    network = read(SITE, degrees, crs="EPSG:25832")
    expected = Transformer.from_crs(4326, 25832, always_xy=True).transform(11.5, 48.1)
    np.testing.assert_allclose(network.anchors.positions[0], expected, atol=1e-6)
    assert read(SITE, ANCHORS, crs="EPSG:2263").unit == "us-ft"
    with pytest.raises(Question, match="--crs"):
        read(SITE, ANCHORS, crs="EPSG:1")


def test_truth_follows_the_network(read, saved):
    network = read(IN_METRES, ANCHORS)
    truth = read_points(saved("id,x_cm,y_cm\nP,300,200\nExtra,100,100\n", "truth.csv"), network)
    assert truth.ids == ("P", "Extra")
    assert truth.positions.tolist() == [[3, 2], [1, 1]]
    with pytest.raises(InputError, match="none of its points"):
        read_points(saved("id,x,y\nQ,3,2\n", "truth.csv"), network)


def test_truth_in_degrees_goes_onto_the_anchors_plane(read, saved):
    rows = ["{},{},{}\n".format(*row) for row in on_earth()]
    network = read(SITE, "id,lon,lat\n" + "".join(rows))
    truth = read_points(saved("id,lon,lat\n" + rows[2], "truth.csv"), network)
    np.testing.assert_allclose(truth.positions[0], network.anchors.positions[2], atol=1e-9)


def test_options_for_the_distances_do_not_spoil_the_anchors(read):
    network = read(
        'A,B,"8,125"\n', "A\t0.000\t0.000\nB\t8.125\t0.000\n", decimal="comma", separator="comma"
    )
    assert network.anchors.positions[1, 0] == network.distances[0] == 8.125


def test_anchors_share_the_code_page_of_the_measurements(saved):
    measurements = saved("Łódź,Győr,3\nGdańsk,Győr,4\n".encode("cp1250"))
    network = read_network(measurements, saved("Győr,0,0\n".encode("cp1250"), "anchors.csv"))
    assert network.anchors.ids == ("Győr",)
