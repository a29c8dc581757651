"""Matrices, condensed vectors and logs."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from edmstudio.formats.reading.api import read_network
from edmstudio.formats.reading.journal import Question
from edmstudio.network.errors import InputError
from tests.formats.reading.samples import readings, undirected

PAIRS = [(0, 1, 3.5), (0, 2, 4), (0, 3, 6), (1, 2, 5), (1, 3, 7), (2, 3, 8)]
FULL = "0,3.5,4,6\n3.5,0,5,7\n4,5,0,8\n6,7,8,0\n"
LOWER = "0,,,\n3.5,0,,\n4,5,0,\n6,7,8,0\n"
UPPER = "0,3.5,4,6\n,0,5,7\n,,0,8\n,,,0\n"


def labelled(text, labels="ABCD", separator=","):
    return "".join(f"{a}{separator}{b}\n" for a, b in zip(labels, text.splitlines(), strict=True))


def expected(names):
    return undirected((names[a], names[b], value) for a, b, value in PAIRS)


UNNAMED = {
    "full": FULL,
    "spaces": FULL.replace(",", "  "),
    "semicolons": FULL.replace(",", ";").replace(".", ","),
    "trailing separators": FULL.replace("\n", ",\n"),
    "indented": labelled(FULL, [""] * 4),
    "indented upper": labelled(UPPER, [""] * 4),
    "blank diagonal": FULL.replace("0", ""),
    "NaN diagonal": FULL.replace("0", "NaN"),
    "infinite diagonal": FULL.replace("0", "Inf"),
    "lower": LOWER,
    "upper": UPPER,
    "upper over zeros": "0,3.5,4,6\n0,0,5,7\n0,0,0,8\n0,0,0,0\n",
    "lower under -1": "0,-1,-1,-1\n3.5,0,-1,-1\n4,5,0,-1\n6,7,8,0\n",
    "lower without zeros": LOWER.replace("0", ""),
    "upper without zeros": UPPER.replace("0", ""),
    "ragged lower": "0\n3.5 0\n4 5 0\n6 7 8 0\n",
    "ragged lower without diagonal": "3.5\n4,5\n6,7,8\n",
    "ragged upper": "0 3.5 4 6\n0 5 7\n0 8\n0\n",
    "ragged upper without diagonal": "3.5 4 6\n5 7\n8\n",
    "size first": "4 4\n" + FULL.replace(",", " "),
    "TSPLIB": "NAME: hall\nDIMENSION: 4\nEDGE_WEIGHT_SECTION\n" + FULL.replace(",", " ") + "EOF\n",
    "spacer rows": FULL.replace("\n", "\n,,,\n  \n"),
    "tabs and a blank diagonal": FULL.replace("0", "").replace(",", "\t"),
    "count first": "4\n" + FULL,
    "count over a triangle": "4\n0\n3.5 0\n4 5 0\n6 7 8 0\n",
    "title and footnote": "Hall 2, taped\n\n" + FULL + "\nMeasured in March\n",
    "Octave": "# Created by Octave\n# name: D\n# rows: 4\n" + FULL.replace(",", " "),
    "printed by NumPy": np.array2string(squareform([value for *_, value in PAIRS])),
    "typed for MATLAB": "D = [" + FULL.replace("\n", ";\n").rstrip(";\n") + "];\n",
    "R's write.csv": '"","V1","V2","V3","V4"\n' + labelled(FULL, ['"1"', '"2"', '"3"', '"4"']),
    "numbered rows": labelled(FULL, "1234"),
    "numbered": ",1,2,3,4\n" + labelled(FULL, "1234"),
    "numbered under a zero": "0,1,2,3,4\n" + labelled(FULL, "1234"),
    "numbered with a blank diagonal": ",1,2,3,4\n" + labelled(FULL.replace("0", ""), "1234"),
    "R's print of numbers": "    1 2 3\n2 3.5\n3 4 5\n4 6 7 8\n",
    "condensed column": "3.5\n4\n6\n5\n7\n8\n",
    "condensed row": "3.5,4,6,5,7,8\n",
    "condensed by R": '"","x"\n' + labelled("3.5\n4\n6\n5\n7\n8", "123456"),
    "condensed by write.table": '"x"\n' + labelled("3.5\n4\n6\n5\n7\n8", "123456", " "),
    "condensed by pandas": ",0\n" + labelled("3.5\n4\n6\n5\n7\n8", "012345"),
    "condensed by pandas without index": "0\n3.5\n4\n6\n5\n7\n8\n",
    "condensed under a heading": "distance\n3.5\n4\n6\n5\n7\n8\n",
    "condensed with decimal commas": "3,5\n4\n6\n5\n7\n8\n",
}
NAMED = {
    "full": ",A,B,C,D\n" + labelled(FULL),
    "corner": "From/To,A,B,C,D\n" + labelled(FULL),
    "corner of distance": "Distance,A,B,C,D\n" + labelled(LOWER),
    "no corner": "A B C D\n" + labelled(FULL).replace(",", " "),
    "header only": "A,B,C,D\n" + FULL,
    "header only over a triangle": "A,B,C,D\n" + UPPER,
    "commented header": "# A B C D\n" + FULL.replace(",", " "),
    "rows only": labelled(FULL),
    "rows only under a title": "Hall 2,,,,\n" + labelled(LOWER),
    "rows only without zeros": labelled(LOWER.replace("0", "")),
    "upper rows without zeros": labelled(UPPER.replace("0", "-")),
    "two label columns": labelled(labelled(LOWER, ["1 Elm St", "2 Elm St", "Quay", "Mill"])),
    "index and labels": ",name,A,B,C,D\n" + labelled(labelled(FULL), "0123"),
    "PHYLIP": "4\nA\nB 3.5\nC 4 5\nD 6 7 8\n",
    "R's print": "    A B C\nB 3.5\nC 4 5\nD 6 7 8\n",
    "upper without edges": ",B,C,D\nA,3.5,4,6\nB,,5,7\nC,,,8\n",
    "upper in spaces": "  A B   C D\nA 0 3.5 4 6\nB   0   5 7\nC       0 8\nD         0\n",
    "upper in spaces without edges": "  B   C D\nA 3.5 4 6\nB     5 7\nC       8\n",
    "upper without last row": ",A,B,C,D\nA,0,3.5,4,6\nB,,0,5,7\nC,,,0,8\n",
    "rows in another order": ",A,B,C,D\nD,6,7,8,0\nA,0,3.5,4,6\nC,4,5,0,8\nB,3.5,0,5,7\n",
    "abbreviated header": ",a.,b.,c.,d.\n" + labelled(FULL),
    "R's numbered rows": '"","A","B","C","D"\n' + labelled(FULL, "1234"),
    "markdown": "| |A|B|C|D|\n|--|--|--|--|--|\n"
    + "".join(f"|{row}|\n" for row in labelled(FULL).replace(",", "|").replace("0", "–").split()),
    "titles and footnote": "Hall 2,,,,\n,,,,\n,A,B,C,D\n" + labelled(LOWER) + "By tape,,,,\n",
    "total row": ",A,B,C,D\n" + labelled(FULL) + "Total,13.5,15.5,17,21\n",
    "remarks": ",A,B,C,D,Remarks\n" + labelled(FULL).replace("\n", ",checked\n"),
    "labels at the right": "A,B,C,D,\n" + labelled("A\nB\nC\nD", FULL.split()),
    "header only without zeros": "A,B,C,D\n" + UPPER.replace("0", ""),
    "blank rows": ",A,B,C,D\n" + labelled(FULL).replace("\n", "\n,,,,\n"),
    "names on the diagonal": "A,,,\n3.5,B,,\n4,5,C,\n6,7,8,D\n",
}  # fmt: skip


@pytest.mark.parametrize("name", UNNAMED)
def test_unnamed_points_are_numbered(read, name):
    network = read(UNNAMED[name])
    assert undirected(readings(network)) == expected("1234")
    assert network.ids == tuple("1234")
    assert not network.skipped


@pytest.mark.parametrize("name", NAMED)
def test_named_points(read, name):
    network = read(NAMED[name])
    assert undirected(readings(network)) == expected("ABCD")
    assert sorted(network.ids) == list("ABCD")
    assert not network.skipped


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",0,1,2,3\n" + labelled(FULL, "0123"), "0123"),
        ("0,1,2,3\n" + FULL, "0123"),
        ("id,9,5,7,8\n" + labelled(FULL, "9578"), "9578"),
        ("101,102,105,107\n" + FULL, ["101", "102", "105", "107"]),
        (",2,5,7,9\n" + labelled(FULL.replace("0", ""), "2579"), "2579"),
        (",7,007,NA,x\n" + labelled(FULL, ["7", "007", "NA", "x"]), ["7", "007", "NA", "x"]),
        ('"","St.Ives","B","C","D"\n' + labelled(FULL, ["St Ives", *"BCD"]), ["St Ives", *"BCD"]),
        (labelled(FULL.replace(",", "  "), ["New York", *"BCD"], "  "), ["New York", *"BCD"]),
    ],
)  # fmt: skip
def test_labels_come_out_as_they_went_in(read, text, names):
    assert undirected(readings(read(text))) == expected(names)


@pytest.mark.parametrize(
    "points",
    [
        [[0, 0], [3, 0], [0, 4]],
        [[0, 0], [3, 0], [0, 4], [3, 4]],
        [[0, 0], [1, 0], [2, 0], [3, 0]],
        [[0, 0], [5, 0]],
        np.random.default_rng(0).random((700, 2)),
    ],
)
def test_the_first_row_of_a_plain_matrix_is_distances(read, points):
    text = "".join(",".join(f"{d:.17g}" for d in row) + "\n" for row in squareform(pdist(points)))
    network = read(text)
    np.testing.assert_array_equal(network.distances, pdist(points))
    np.testing.assert_array_equal(network.pairs.T, np.triu_indices(len(points), 1))
    np.testing.assert_array_equal(network.lines, network.pairs[:, 0] + 1)


def test_gaps_are_not_measured_and_an_unmeasured_point_stays(read):
    network = read("0,3,NA,-1\n3,0,,5\n,,,\n-2,5,0,0\n")
    assert readings(network) == [("1", "2", 3), ("2", "4", 5)]
    assert network.ids == tuple("1234")
    assert [(row.line, row.reason) for row in network.skipped] == [(4, "the distance is negative")]


def test_two_directions_are_two_readings_and_gross_gaps_are_named(read):
    network = read(",A,B,C,D\nA,0,3.51,4,6\nB,3.5,0,5,70\nC,4.01,5.02,0,8\nD,6.01,7,8,0\n")
    assert len(network.distances) == 12
    assert "B to D (70, but 7 the other way)." in network.notes[0]


@pytest.mark.parametrize("corner", ["", "tag", "Distance (m)"])
def test_tags_by_anchors(read, corner):
    network = read(f"{corner},A,B,C\nT1,3.5,4.5,\nT2,5.5,6.5,7.5\n")
    assert readings(network) == [
        ("T1", "A", 3.5), ("T1", "B", 4.5), ("T2", "A", 5.5), ("T2", "B", 6.5), ("T2", "C", 7.5),
    ]  # fmt: skip


def test_a_matrix_states_its_unit(read):
    assert read("km,A,B,C,D\n" + labelled(FULL)).unit == "km"
    assert read("Distances (miles)\n" + FULL).unit == "mi"


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (FULL.replace("4,5,0,8", "4,5,0,8x"), 3, "'8x' in column 4"),
        (FULL.replace("4,5,0,8", "4,0,8"), 3, "3 cells"),
        (",A,B,C,D\n" + labelled(FULL.replace("4,5,0,8", "4,5,5,0,8")), 4, "cells"),
        (",A,B,C,D\n" + labelled(FULL.replace("4,5,0,8", "4,0,8")), 4, "3 cells"),
        ("  A B C D\n" + labelled("3.5 4 6\n3.5 5 7\n4 5 8\n6 7 8", separator=" "), 2, "cell"),
        (",A,B,C,C\n" + labelled(FULL, "ABCC"), 5, "named 'C'"),
        ("1.0e+03 *\n" + FULL.replace(",", " "), 2, "--first-line 2"),
        ("0 3 0 4 5 0\n", 1, "zeros of a diagonal"),
        ("3.5\n4\n6\n5\n", 1, "no condensed matrix"),
        ("0.5,1.5\n2.5,3.5\n4.5,0.5\n", 1, "column"),
        ("0.5,1.5,2.5\n2.5,3.5,1.5\n4.5,0.5,0.7\n1.1,1.2,1.3\n", 1, "--layout"),
    ],
)
def test_a_faulty_matrix_is_refused(read, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


def test_first_line_passes_over_another_table(read):
    text = "0.1,0.2\n0.3,0.4\n" + FULL
    assert undirected(readings(read(text, first_line=3))) == expected("1234")


TOWNS = ["St Ives", "B", "C", "D"]


@pytest.mark.parametrize(
    "names",
    [
        "St Ives\nB\nC\nD\n",
        "name\nSt Ives\nB\nC\nD\n",
        "St Ives, B, C, D",
        '"x"\n"1","St Ives"\n"2","B"\n"3","C"\n"4","D"\n',
        '"x"\n"1" "St Ives"\n"2" "B"\n"3" "C"\n"4" "D"\n',
        ",0\n0,St Ives\n1,B\n2,C\n3,D\n",
        "id,x,y\nSt Ives,0,0\nB,1,0\nC,2,1\nD,3,3\n",
    ],
)
def test_names_from_a_file(read, saved, names):
    for text in (FULL, UNNAMED["condensed row"]):
        network = read(text, names=saved(names, "names.txt"))
        assert undirected(readings(network)) == expected(TOWNS)


def test_names_may_be_opened_beside_the_matrix(saved):
    network = read_network([saved("\n".join(TOWNS), "names.txt"), saved(FULL)])
    assert undirected(readings(network)) == expected(TOWNS)


@pytest.mark.parametrize(
    ("names", "cause"),
    [("A\nB\nC\n", "3 names"), ("name\nA\nB\nC\n", "3 names"), ("A\nB\nC\nA", "twice")],
)
def test_wrong_names_are_refused(read, saved, names, cause):
    with pytest.raises(Question, match=cause):
        read(FULL, names=saved(names, "names.txt"))


def logs(saved, order, header="", prefix="", matrix=None):
    """A log of two rounds for each of A to D, whose columns are the nodes in `order`."""
    matrix = squareform([value for *_, value in PAIRS]) if matrix is None else matrix
    paths = []
    for node, name in enumerate("ABCD"):
        row = ",".join(f"{matrix[node, 'ABCD'.index(other)] or -1:g}" for other in order)
        rounds = "".join(f"{prefix.format(turn)}{row}\n" for turn in range(2))
        paths.append(saved(header + rounds, f"site/log_{name}_raw.txt"))
    return paths


@pytest.mark.parametrize(
    ("header", "prefix"),
    [
        ("", ""),
        ("", "10:00:0{},"),
        ("C,A,D,B\n", ""),
        ("time,range_C,range_A,range_D,range_B\n", "{}.5,"),
    ],
)
def test_logs_tell_whose_each_column_is(saved, header, prefix):
    network = read_network(logs(saved, "CADB", header, prefix))
    assert undirected(readings(network)) == sorted(expected("ABCD") * 4)
    assert not network.skipped


def test_a_dead_link_does_not_confuse_two_logs(saved):
    network = read_network(logs(saved, "CBDA", matrix=squareform([0, 4, 6, 5, 7, 8])))
    assert undirected(readings(network)) == sorted(expected("ABCD")[1:] * 4)


def test_logs_that_do_not_tell_need_names(saved):
    paths = logs(saved, "CADB")[:3]
    with pytest.raises(Question, match="--names"):
        read_network(paths)
    network = read_network(paths, names=saved("C A D B", "names.txt"))
    assert set(undirected(readings(network))) == set(expected("ABCD"))


@pytest.mark.parametrize("header", ["neighbour,range\n", ""])
def test_lists_that_name_only_the_other_end(saved, header):
    paths = [
        saved(header + "2,3.5\n3,4\n", "node1.csv"),
        saved(header + "1,3.6\n3,5\n2,1\n", "node2.csv"),
    ]
    network = read_network(paths)
    assert readings(network) == [("1", "2", 3.5), ("1", "3", 4), ("2", "1", 3.6), ("2", "3", 5)]
    assert len(network.skipped) == 1


def numbered_triangle(labels, digits, diagonal):
    points = np.random.default_rng(1).random((len(labels), 2)) * 100
    matrix = squareform(pdist(points)).round(digits)
    rows = [[label, *(f"{d:g}" for d in matrix[at, :at])] for at, label in enumerate(labels)]
    text = "".join(",".join(row) + diagonal(len(labels) - len(row) + 1) + "\n" for row in rows)
    pairs = [(a, b) for a in range(len(labels)) for b in range(a)]
    return text, undirected((labels[a], labels[b], matrix[a, b]) for a, b in pairs)


@pytest.mark.parametrize("diagonal", [lambda _: "", lambda _: ",", lambda blanks: "," * blanks])
@pytest.mark.parametrize("digits", [0, 2])
def test_numbers_that_cannot_be_distances_label_a_triangle(read, digits, diagonal):
    labels = ["101", "205", "310", "420", "550", "700"]
    text, wanted = numbered_triangle(labels, digits, diagonal)
    network = read(text)
    assert list(network.ids) == labels
    assert undirected(readings(network)) == wanted


@pytest.mark.parametrize(
    "text",
    [
        "101,\n103,3.5,\n104,4,5,\n107,6,7,8,\n",
        "101,,,,\n103,3.5,,,\n104,4,5,,\n107,6,7,8,\n",
        "101\n103 3.5\n104 4 5\n107 6 7 8\n",
        "101 3.5 4 6\n103 5 7\n104 8\n107\n",
    ],
)
def test_numbers_that_may_be_labels_or_distances_are_a_question(read, text):
    with pytest.raises(Question, match="--row-labels") as raised:
        read(text)
    assert raised.value.option == "row_labels"
    names = ["101", "103", "104", "107"]
    assert undirected(readings(read(text, row_labels=True))) == expected(names)
    unlabelled = read(text, row_labels=False)
    assert unlabelled.ids == tuple("12345")
    assert ("1", "2", 101) in undirected(readings(unlabelled))


def test_a_triangle_of_whole_distances_needs_no_option(read):
    matrix = squareform(pdist(np.random.default_rng(2).random((9, 2)) * 1000)).round()
    text = "".join(",".join(f"{d:g}" for d in matrix[at, :at]) + "\n" for at in range(1, 9))
    assert len(readings(read(text))) == 36


def test_a_commented_row_of_a_matrix_is_noted(read):
    network = read(",A,B,C,# D\n" + labelled(FULL, ["A", "B", "C", "# D"]))
    assert any("commented: line 5" in note for note in network.notes)
