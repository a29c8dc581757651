"""Lists in every ordinary spelling give the clean file's readings."""

import gzip

import numpy as np
import pytest

from edmstudio.formats.reading.api import read_network
from edmstudio.formats.reading.journal import Question
from edmstudio.network.errors import InputError
from tests.formats.reading.samples import CLEAN, READINGS, readings, table

PLAIN = "{a},{b},{d}"
SPELLINGS = {
    "clean": CLEAN,
    "no header": table("", PLAIN),
    "semicolons": table("from;to;distance", "{a};{b};{comma}"),
    "tabs and decimal commas": table("from\tto\tdistance", "{a}\t{b}\t{comma}"),
    "spaces": table("from to distance", "  {a}   {b} {d}"),
    "spaces and decimal commas": table("", "{a} {b} {comma}"),
    "doubled tabs": table("from\tto\tdistance", "{a}\t\t{b}\t{d}"),
    "tabs and spaces": table("", "{a}\t{b} {d}"),
    "commas and tabs": table("from,\tto,\tdistance", "{a},\t{b},\t{d}"),
    "quoted decimal commas": table("from,to,distance", '{a},{b},"{comma}"'),
    "quoted after spaces": table('"from", "to", "distance"', '"{a}", "{b}", "{d}"'),
    "markdown": table(
        "# Site\n\n| From | To | Distance |\n|:--|--|--:|", "| **{a}** | {b} | {d} |"
    ),
    "markdown without edges": table("from | to | distance\n--- | --- | ---", "{a} | {b} | {d}"),
    "boxed": table("+--+--+--+\n| from | to | d |\n+==+==+==+", "| {a} | {b} | {d} |\n+--+--+--+"),
    "fenced": "```csv\n" + CLEAN + "```\n",
    "underlined": table("From  To  Distance\n----  --  --------", "{a}     {b}   {d}"),
    "sep line": table("sep=;\nfrom;to;distance", "{a};{b};{d}"),
    "titles": "Survey of hall 2, March 2024\nCrew:,North\nCount,4\n,,\n" + CLEAN,
    "titles without header": "Survey of hall 2\nCount,4\n\n" + table("", PLAIN),
    "title over spaces": "Survey of 12 March 2024\n" + table("", "{a} {b} {d}"),
    "comments": "# one, two, 3\n% four\n" + table("from,to,distance", PLAIN + "\n// five\n#six"),
    "comments after readings": table("", "{a} {b} {d} # taped twice"),
    "commented header": table("# distance from to", "{d} {a} {b}"),
    "tightly commented header": table("#to,from,distance", "{b},{a},{d}"),
    "repeated header": table("", "from,to,distance\n" + PLAIN),
    "blank rows": table("from,to,distance", PLAIN + "\n\n,,\n  "),
    "total": CLEAN + "Total,,25.5\n",
    "blank first column": table(",from,to,distance,", "," + PLAIN + ","),
    "reversed": table("Distance,TO,From", "{d},{b},{a}"),
    "distance first without header": table("", "{d},{a},{b}"),
    "node and anchor": table("node,anchor,dist,error", PLAIN + ",0.{n}"),
    "networkx": table("source,target,weight", PLAIN),
    "numbered ends": table("Point 1,Point 2,Measured", PLAIN),
    "lettered ends": table("node_a,node_b,range", PLAIN),
    "joined words": table("fromid,toid,rng", PLAIN),
    "letters": table("i,j,d", PLAIN),
    "melted": table('"","Var1","Var2","value"', '"{n}","{a}","{b}",{d}'),
    "R's write.table": table('"from" "to" "distance"', '"{n}" "{a}" "{b}" {d}'),
    "printed data frame": table("  from to distance", "{n}    {a}  {b}  {d}"),
    "pandas index": table(",from,to,distance", "{n}," + PLAIN),
    "pandas numbers": table("0,1,2", PLAIN),
    "pandas numbers and index": table(",0,1,2", "{n}," + PLAIN),
    "number column": table("#\tfrom\tto\tdistance", "{n}\t{a}\t{b}\t{d}"),
    "German": table("Von;Nach;Strecke;Bemerkung", "{a};{b};{comma};gut"),
    "unknown language": table("Alku,Loppu,Pituus", PLAIN),
    "logger": table(
        "timestamp,seq,tag_id,anchor_id,rssi,range,true_range,range_error",
        "1700000000.{n},{n},{a},{b},-8{n},{d},7.7,0.1",
    ),
    "logger without header": table("", "2024-03-01 10:00:0{n},{a},{b},{d},-7{n}"),
    "clock and spaces": table("", "10:00:0{n} {a} {b} {d}"),
    "start and end times": table("start,end,from,to,distance", "10:0{n},11:0{n}," + PLAIN),
    "coordinates beside": table("from,from_x,from_y,to,to_x,to_y,length", "{a},1,2,{b},3,4,{d}"),
    "pair in one cell": table("Pair,Distance", "{a}-{b},{d}"),
    "pair with an arrow": table("", "{a} -> {b}\t{d}"),
    "pair of letters": table("side,length", "{a}{b},{d}"),
    "pair as a tuple": table("edge,weight", "\"('{a}', '{b}')\",{d}"),
    "Gephi": table("Source,Target,Type,Id,Label,Weight", "{a},{b},Undirected,{n},,{d}"),
    "row ids beside": table("ID,Node 1,Node 2,Length", "{n}," + PLAIN),
    "site beside": table("site,tag,anchor,range", "hall," + PLAIN),
    "points named x and y": table("x,y,distance", PLAIN),
    "networkx attributes": table("", "{a} {b} {{'weight': {d}}}"),
    "sentences": table("", "{a} to {b}: {d}"),
    "equations": table("", "{a} - {b} = {d}"),
    "stacked by pandas": table("level_0,level_1,0", PLAIN),
    "lines saved as cells": table('"from,to,distance"', '"{a},""{b}"",{d}"'),
    "lines padded with semicolons": table("from,to,distance;;", PLAIN + ";;"),
    "remarks with commas": table("from,to,distance,note", PLAIN + ",wet, windy"),
    "ditto marks in remarks": table("from,to,distance,note", PLAIN + ',"'),
    "remarks of two lines": table("from,to,distance,note", PLAIN + ',"one\ntwo"'),
    "colour codes": table("from,to,distance", "\x1b[32m{a}\x1b[0m,{b}\0,{d}"),
    "Windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac": CLEAN.replace("\n", "\r").rstrip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling_gives_the_clean_readings(read, name):
    network = read(SPELLINGS[name])
    assert readings(network) == READINGS
    assert network.ids == ("A", "B", "C", "D")
    assert network.sigmas is None
    assert not network.skipped


NUMBERED = [("1", "2", 3.5), ("1", "3", 4.25), ("2", "3", 5.75), ("3", "4", 12.0)]


@pytest.mark.parametrize(
    "text",
    [
        table("", PLAIN, NUMBERED),
        table("4 4", "{a} {b} {d}", NUMBERED),
        table("", "{n},{a},{b},{d}", NUMBERED),
        table("", "1700000000{n},{a},{b},{d}", NUMBERED),
        table("", "   {a}.0000000e+00   {b}.0000000e+00   {d}", NUMBERED),
        table("from,to,distance", "{a},{b}.0,{d}", NUMBERED),
        table("Var1,Var2,Var3", PLAIN, NUMBERED),
        table("EndNodes_1,EndNodes_2,Weight", PLAIN, NUMBERED),
        table("Alku;Loppu;Pituus", "{a};{b};{comma}", NUMBERED),
    ],
)
def test_numbered_points(read, text):
    assert readings(read(text)) == NUMBERED


@pytest.mark.parametrize(
    "rows",
    [
        [("1", "2", 3.0), ("1", "3", 4.0), ("2", "3", 5.0)],
        [("0", "1", 2.0), ("0", "2", 4.0), ("1", "2", 5.0)],
        [("1", "2", 7.0), ("2", "3", 7.0), ("3", "4", 7.0), ("4", "5", 7.0), ("5", "1", 7.0)],
        [("A", "1", 300.0), ("A", "2", 400.0), ("B", "1", 500.0)],
        [("A", "B", 3.0)],
        [("1", "2", 3.5)],
    ],
)
def test_small_lists_of_whole_numbers_are_no_matrices(read, rows):
    assert readings(read(table("", PLAIN, rows))) == rows


def test_names_with_spaces_in_aligned_columns(read):
    network = read(
        "From       To            Miles\nNew York   Los Angeles   2451\nPier 39    Reno    190\n"
    )
    assert readings(network) == [("New York", "Los Angeles", 2451), ("Pier 39", "Reno", 190)]
    assert network.unit == "mi"


def test_ids_are_text(read):
    ids = ["7", "007", "NA", "7.0", "1e3", "=1+1", "'t Hooft", "#5", "Köln", "東京", "total", "to"]
    network = read("from,to,distance\n" + "".join(f"{name},hub,2\n" for name in ids))
    assert [row[0] for row in readings(network)] == ids


@pytest.mark.parametrize("ids", [("A|1", "B|2"), ("# 1", "# 2"), ("#1", "#2"), ("a;1", "b;2")])
def test_ids_may_hold_other_separators_and_marks(read, ids):
    assert readings(read("from,to,distance\n{},{},3\n".format(*ids))) == [(*ids, 3)]


def test_footnotes_after_a_blank_line_are_listed(read):
    network = read(CLEAN + "\nTaped in March\nby the second crew\n")
    assert readings(network) == READINGS
    assert [row.line for row in network.skipped] == [7, 8]


def test_quoted_ids_keep_what_is_inside(read):
    network = read('from,to,distance\n"a,""b"""," c",1\n"two\nlines",="007",2\nx,y,3\n')
    assert network.ids == ('a,"b"', " c", "two\nlines", "007", "x", "y")
    assert network.lines.tolist() == [2, 3, 5]


def test_lookalike_ids_are_pointed_out(read):
    network = read("from,to,distance\nP1,p1,2\nP 2,P2,3\nKöln,Ko\u0308ln x,4\nKo\u0308ln,P1,5\n")
    assert len(network.ids) == 6
    assert "'P1' and 'p1', 'P 2' and 'P2'" in network.notes[0]


def test_unusable_readings_are_listed_and_their_nodes_stay(read):
    bad = ["", "NA", "-1", "0", "inf", "nan", "#DIV/0!", "timeout", "1e999"]
    network = read(CLEAN + "\n" + "".join(f"A,E,{cell}\n" for cell in bad) + "F,F,2\nB,D,9\n")
    assert [row.line for row in network.skipped] == list(range(7, 17))
    assert "negative" in network.skipped[2].reason
    assert "itself" in network.skipped[-1].reason
    assert network.lines.tolist() == [2, 3, 4, 5, 17]
    assert network.ids == tuple("ABCDEF")


@pytest.mark.parametrize("first", ["A,B,", "A,B,NA", "A,B,-1"])
def test_a_first_row_without_a_reading_is_no_header(read, first):
    network = read(first + "\n" + table("", PLAIN))
    assert readings(network) == READINGS
    assert [row.line for row in network.skipped] == [1]


@pytest.mark.parametrize("row", ["#A,D,9", "Second day,,", "Source: field book 3"])
def test_rows_that_are_no_readings_are_listed(read, row):
    network = read(CLEAN + row + "\nB,D,9\n")
    assert readings(network) == [*READINGS, ("B", "D", 9)]
    assert network.ids == tuple("ABCD")
    assert [row.line for row in network.skipped] == [6]


def test_placeholders_far_above_the_rest_are_skipped(read):
    network = read(CLEAN + "A,D,65535\nB,D,65535\n")
    assert readings(network) == READINGS
    assert [row.line for row in network.skipped] == [6, 7]
    assert len(read("A,B,9999\nA,C,9999\nB,C,7000\n").distances) == 3


def test_between_spaces_a_lone_sigma_is_no_distance(read):
    network = read("from to distance sigma\nA B 3 0.1\nA C 0.1\nB C 5\n")
    assert readings(network) == [("A", "B", 3), ("B", "C", 5)]


def test_a_long_log_may_stop_in_mid_line(read):
    network = read("from,to,distance\n" + "A,B,3.5\n" * 200 + "A,")
    assert len(network.distances) == 200
    assert network.skipped[0].line == 202


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,D,abc", "'abc' is not a number"),
        ("B,D,about 3", "'about 3' is not a number"),
        ("B,D,1.2.3", "is not a number"),
        ("B,D,1_0", "is not a number"),
        ("B,D", "2 cells"),
        ("oops", "1 cell"),
        ("this is no row", "1 cell"),
        ("B;D;3.5", "1 cell"),
        ("B D 3.5", "1 cell"),
        ("B,D,3,606", "4 cells"),
        (",D,3", "blank"),
        ('"B,D,3', "quote"),
    ],
)
@pytest.mark.parametrize("header", ["from,to,distance\n", "# no header\n"])
def test_malformed_row_is_refused_with_its_line(read, header, row, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(header + table("", PLAIN) + row + "\nA,D,8\n")
    assert caught.value.line == 6
    assert caught.value.path.endswith("table.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n \n# nothing\n", "empty"),
        ("from,to,distance\n", "no reading"),
        ("from,to,distance\nA,B,0\n", "no usable reading"),
        ("from,to,distance\nA,B,abc\n", "not a number"),
        ("A,B,abc\n" + table("", PLAIN), "line 1: the distance"),
        ("from,to,sigma\nA,B,0.1\n", "no column of distances"),
        ("from,to,rssi\nA,B,70\n", "no column of distances"),
        ("from,distance\nA,3\nB,4\n", "no two columns"),
        ("id,x (m),y (m)\nA,10,0\nB,18,0\nC,18,6\n", "coordinates, not distances"),
        ("A,P,36,6\nB,P,53,3\n", "could be the distance"),
        ('"from","to","distance"\nA,P,3,606\nB,P,5,385\n', "4 cells"),
        ("from,to,dist_2d,dist_3d\nA,B,3,4\n", "could be the distance"),
        ("from,to,distance\nA,B,3.5 ± 0.1\n", "not a number"),
        ("id,x,y\n1,0,0\n2,3,4\n3,5,6\n", "coordinates, not distances"),
        ("Dear reader, this is a letter.\nIt has no table.\n", "no table"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_what_is_no_list_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_network(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("header", "cell", "sigma"),
    [
        ("from,to,distance,sigma", "0.02", 0.02),
        ("from,to,range,range_std", "0.02", 0.02),
        ("from,to,dist,Std. Dev.", "0.02", 0.02),
        ("from,to,distance (m),σ (mm)", "20", 0.02),
        ("from,to,distance (m),sigma", "2 cm", 0.02),
        ("from,to,distance,variance", "0.25", 0.5),
        ("", "0.02", 0.02),
        ("from,to,distance,rssi_std", "0.02", None),
        ("from,to,distance,accuracy (%)", "95", None),
        ("from,to,distance,error", "0.02", None),
        ("from,to,HD,SD", "12.1", None),
    ],
)
def test_sigmas(read, header, cell, sigma):
    network = read(table(header, PLAIN + "," + cell))
    assert readings(network) == READINGS
    assert network.sigmas is None if sigma is None else (network.sigmas == sigma).all()


def test_sigmas_may_be_left_out_but_not_negative(read):
    text = "from,to,distance,sigma\nA,B,3,0.1\nA,C,4,\nB,C,5\nC,D,6,0\n"
    network = read(text)
    np.testing.assert_array_equal(network.sigmas, [0.1, np.nan, np.nan, np.nan])
    assert "line 5" in network.notes[0]
    with pytest.raises(InputError, match="line 6: the sigma is negative"):
        read(text + "A,D,7,-0.1\n")


def test_repeats_across_a_row(read):
    network = read("from,to,dist 1,dist 2,dist 3\nA,B,3.1,3.2,\nA,C,4.1,4.2,4.3\n")
    assert network.distances.tolist() == [3.1, 3.2, 4.1, 4.2, 4.3]
    assert network.lines.tolist() == [2, 2, 3, 3, 3]


@pytest.mark.parametrize(
    "header", ["from,to,slope distance,horizontal distance", "from,to,tape,laser", ""]
)
def test_two_possible_distances_are_a_question(read, header):
    text = table(header, "{a},{b},1{d},{d}1")
    with pytest.raises(Question, match="--columns"):
        read(text)
    assert read(text, columns="1,2,3").distances[0] == 13.5


def test_columns_by_name(read):
    network = read(table("x,Q,P,other", "{d},{b},{a},1"), columns="p,q,X")
    assert readings(network) == READINGS
    with pytest.raises(Question, match="no column 'R'"):
        read(CLEAN, columns="from,to,R")


def test_squared_distances(read):
    assert read("A,B,9\nA,C,16\n", squared=True).distances.tolist() == [3, 4]
    assert read("from,to,squared_distance\nA,B,9\n").distances.tolist() == [3]


def test_several_files_make_one_network(saved):
    paths = [
        saved("from,to,distance (m),sigma\nA,B,3.5,0.1\n", "one.csv"),
        saved("B;C;575 cm\nC;A;0\n", "two.csv"),
    ]
    network = read_network([*paths, paths[0]])
    assert readings(network) == [("A", "B", 3.5), ("B", "C", 5.75)]
    assert network.source_of.tolist() == [0, 1]
    assert network.lines.tolist() == [2, 1]
    assert (network.skipped[0].source, network.skipped[0].line) == (str(paths[1]), 2)
    assert readings(read_network(paths[0].parent)) == readings(network)


def test_an_option_outside_its_choices_is_refused(read):
    assert read("A;B;3\n", separator=";", unit="feet", header=False).unit == "ft"
    with pytest.raises(InputError, match="--layout cannot be 'heap'"):
        read(CLEAN, layout="heap")


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("header", ["from,to,distance", "# taped twice"])
def test_a_reading_that_starts_like_a_comment_is_listed(read, header, separator):
    text = f"{header}\n# 4,B,2.5\nA,B,3.5\n# a remark\nA,C,4.5\n# 4,C,6.5\nB,C,5.5\n"
    network = read(text.replace(",", separator))
    assert len(readings(network)) == 3
    assert [row.line for row in network.skipped] == [2, 6]
    assert ("# 4", "C", 6.5) in readings(read(text.replace("# 4", '"# 4"')))


def test_an_anchor_that_starts_like_a_comment_is_noted(read):
    network = read(CLEAN, "id,x,y\nA,0,0\n# 4,1,1\nB,3,0\n")
    assert any("commented: line 3" in note for note in network.notes)
