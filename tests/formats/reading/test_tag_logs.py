"""A tag's logs, wide and long, as radios and their scripts head them. All are simulated."""

import numpy as np
import pytest

from edmstudio import InputError, read_network
from tests.formats.reading.samples import readings

ROUNDS = [(3.61, 5.39, 6.4, 5.0), (3.6, 5.41, 6.38, 5.02), (3.58, 5.37, 6.42, 4.99)] * 2
ANCHORS = "id,x,y\nA0,0,0\nA1,8,0\nA2,8,6\nA3,0,6\n"
EXPECTED = [(f"A{at}", value) for row in ROUNDS for at, value in enumerate(row)]


def fields(row, at, value):
    stamp = 1_700_000_000 * 10**9 + row * 10**8
    return {
        "n": row,
        "t": row / 10 + 0.1,
        "ns": stamp,
        "k": at,
        "d": value,
        "mm": round(value * 1e3),
    }


def wide(header, row):
    """Each is the start of a line, and then parts that are repeated for each anchor."""

    def line(parts, n, values):
        start, *others = parts.split("|")
        cells = [each.format(**fields(n, *pair)) for each in others for pair in enumerate(values)]
        return ",".join(filter(None, [start.format(**fields(n, 0, 0)), *cells]))

    lines = [line(row, n, values) for n, values in enumerate(ROUNDS)]
    return "\n".join([line(header, 0, ROUNDS[0]), *lines] if header else lines) + "\n"


def long(header, row):
    pairs = [(n, *pair) for n, values in enumerate(ROUNDS) for pair in enumerate(values)]
    return (
        "\n".join(filter(None, [header, *(row.format(**fields(*each)) for each in pairs)])) + "\n"
    )


def check(network, tag="tag", is_timed=True):
    assert readings(network) == [(tag, *each) for each in EXPECTED]
    assert len(network.ids) == 5
    assert not network.skipped
    if is_timed:
        steps = np.repeat(np.arange(len(ROUNDS)) / 10, 4)
        assert network.times - network.times[0] == pytest.approx(steps, abs=1e-6)


@pytest.mark.parametrize(
    ("header", "row", "tag", "unused"),
    [
        ("time|A{k}", "{t}|{d}", "tag", 0),
        ("# time|A{k}", "{t}|{d}", "tag", 0),
        ("|A{k}", "|{d}", "tag", 0),
        ("time|A{k} (mm)", "{t}|{mm}", "tag", 0),
        ("time|dist_A{k}", "{t}|{d}", "tag", 0),
        ("time|Distance to A{k} [m]", "{t}|{d}", "tag", 0),
        ("time|uwb_A{k}_range_mm", "{t}|{mm}", "tag", 0),
        ("time|distA{k}", "{t}|{d}", "tag", 0),
        ("time|d{k}", "{t}|{d}", "tag", 0),
        ("time|ranges[{k}]", "{t}|{d}", "tag", 0),
        ("time|T1-A{k}", "{t}|{d}", "T1", 0),
        ("time|A{k}_filtered|A{k}_raw", "{t}|1.{k}|{d}", "tag", 4),
        ("time,anchors,label|d{k}", "{t},4,LOS|{d}", "tag", 2),
        ("time|D{k}", "{t}|{d}", "tag", 0),
        ("time|{k}", "{t}|{d}", "tag", 0),
        ("time|Anchor {k}", "{t}|{d}", "tag", 0),
        ("time|anchor{k}_dist", "{t}|{d}", "tag", 0),
        ("time,tag|A{k}", "{t},T1|{d}", "T1", 0),
        ("tag|A{k} (mm)", "T1|{mm}", "T1", 0),
        ("time,tag_id|range{k}", "{t},7|{d}", "7", 0),
        ("time|A{k},rssi_A{k}", "{t}|{d},-7{n}", "tag", 4),
        ("time|A{k}|A{k}_quality", "{t}|{d}|9{n}", "tag", 4),
        ("time,x,y,z|A{k}", "{t},3,2,0|{d}", "tag", 3),
        ("time,gt_x,gt_y,ax,ay,az|d{k}", "{t},3,2,1,2,9|{d}", "tag", 5),
        ("time|true_dist{k}|dist{k}", "{t}|1.{k}|{d}", "tag", 4),
        ("time|filtered_dist_A{k}|raw_dist_A{k}", "{t}|1.{k}|{d}", "tag", 4),
        (",X,Y|A{k} RTT(mm)|A{k} RSS(dBm)", "{n},3.0,2.0|{mm}.0|-5{n}.0", "tag", 7),
        ("time|id{k},range{k}", "{t}|A{k},{d}", "tag", 0),
        ("time|anchor,distance", "{t}|A{k},{d}", "tag", 0),
        ("time|anchor{k}_id,anchor{k}_x,anchor{k}_dist", "{t}|A{k},8,{d}", "tag", 4),
        ("%time,field.layout.data_offset|field.ranges{k}", "{ns},0|{d}", "tag", 1),
        ("%time,field.id,field.voltage|field.dis_arr{k}", "{ns},9,4.9|{d}", "9", 1),
        (
            "%time,field.role,field.id|field.nodes{k}.role,field.nodes{k}.id,field.nodes{k}.dis",
            "{ns},2,9|1,A{k},{d}",
            "9",
            5,
        ),
    ],
)
def test_wide_logs(read, header, row, tag, unused):
    network = read(wide(header, row), ANCHORS)
    check(network, tag, "time" in header)
    assert len(network.unused_columns) == unused


@pytest.mark.parametrize(
    ("header", "row", "tag"),
    [
        ("time,anchor,range", "{t},A{k},{d}", "tag"),
        ("anchor,distance", "A{k},{d}", "tag"),
        ("", "{t},A{k},{d}", "tag"),
        ("", "{t},T1,A{k},{d}", "T1"),
        ("time,anchor,raw_range,range,range_ok", "{t},A{k},1.5,{d},1", "tag"),
        ("time,anchor,tag,range", "{t},A{k},T1,{d}", "T1"),
        ("time,id,range,rssi,count", "{t},A{k},{d},7{n},{n}", "tag"),
        ("time,channel,anchor,range,mode,cir", "{t},5,A{k},{d},LOS,1{n}", "tag"),
        ("id,time,anchor_id,true_distance,measured_distance", "{n}{k},{t},A{k},1.5,{d}", "tag"),
        ("Timestamp,Anchor_ID,Distance_mm,Average_Distance_mm,Position_X,Position_Y",
         "{t},A{k},{mm},1,3,2", "tag"),
        ("%time,field.stamp,field.id,field.x,field.y,field.z,field.distanceFromTag,field.rssi",
         "{ns},{ns},A{k},1,2,0,{d},-79", "tag"),
        ("%time,field.header.seq,field.header.stamp,field.header.frame_id,field.radiation_type,"
         "field.field_of_view,field.min_range,field.max_range,field.range",
         "{ns},{n},{ns},A{k},0,3.1,0.1,99,{d}", "tag"),
        ("%time,field.header.frame_id,field.requester_id,field.responder_id,field.distance",
         "{ns},map,200,A{k},{d}", "200"),
        ("#<Time(s)>,<True Range(m)>,<Est. Range(m)>,<Successes#>,<RSSI(dBm)>,<AP-SSID>,<AP-MAC>",
         "{t},1.0,{d},7,-50,home,A{k}", "tag"),
        ("timestamp,bssid,distanceMm,rssi,numAttemptedMeasurements", "{t},A{k},{mm},-50,8", "tag"),
    ],
)  # fmt: skip
def test_long_logs(read, header, row, tag):
    check(read(long(header, row), ANCHORS), tag, "{t}" in row or "{ns}" in row)


def test_the_account_of_a_logs_columns(read):
    network = read(wide("millis,x,y|d{k}", "{n}00,3,2|{d}"), ANCHORS)
    assert network.used_columns[:2] == (
        "'millis' as the time in ms",
        "'d0' as the distance to 'A0'",
    )
    assert network.unused_columns == ("x", "y")
    assert "so it is called 'tag'" in network.notes[0]
    assert "'d3' is 'A3'" in network.notes[1]


def test_columns_that_count_from_another_number_are_asked_about(read):
    text = wide("time,d1,d2,d3,d4", "{t}|{d}")
    with pytest.raises(InputError, match="--column-anchors A0,A1,A2,A3"):
        read(text, ANCHORS, skip_unknown_anchors=True)
    assert readings(read(text, column_anchors="D,,B"))[:2] == [
        ("tag", "D", 3.61),
        ("tag", "B", 6.4),
    ]


def test_any_headings_are_anchors_if_the_anchors_file_says_so(read):
    text = wide("time,door,desk,sink,shelf", "{t}|{d}")
    network = read(text, "id,x,y\nshelf,0,6\ndoor,0,0\ndesk,8,0\nsink,8,6\n")
    assert readings(network)[:2] == [("tag", "door", 3.61), ("tag", "desk", 5.39)]
    with pytest.raises(InputError, match="--layout wide"):
        read(text, ANCHORS)


def test_outside_a_log_points_may_be_headed_as_trials_or_states(read):
    assert read("trial,anchor,distance\n1,A,3\n1,B,4\n2,A,5\n").ids == ("1", "A", "B", "2")
    assert read("state1,state2,distance\nUT,NV,3\n").ids == ("UT", "NV")


def test_each_anchor_may_have_a_sigma_a_flag_and_a_unit(read):
    header = "time,A0 (m),A1 (cm),A2 (m),std_A0 (mm),std_A1,valid_A2\n"
    network = read(header + "1,3.5,450,5.5,20,0.5,1\n2,3.5,450,9.9,20,0.5,0\n")
    assert network.distances.tolist() == [3.5, 4.5, 5.5, 3.5, 4.5]
    np.testing.assert_array_equal(network.sigmas, [0.02, 0.5, np.nan, 0.02, 0.5])
    assert [(row.line, "'valid_A2' is '0'" in row.reason) for row in network.skipped] == [(3, True)]


def test_odd_rows_of_a_wide_log_are_listed(read):
    rows = ["1,3,4,5", "rebooting", "2,3,,0", "time,A0,A1,A2", "3,3,4x,5", "4,3,4,5,6", "5,3,4"]
    rows.append("Mean,3,4,5")
    network = read("\n".join(["time,A0,A1,A2", *rows]))
    assert network.lines.tolist() == [2, 2, 2, 4, 6, 6]
    assert [row.line for row in network.skipped] == [3, 4, 6, 7, 8, 9]


def test_rows_of_ids_and_ranges_may_be_short_or_padded(read):
    network = read("t,id1,d1,id2,d2,id3,d3\n1,81,3.5,82,4.5,83,5.5\n2,83,5.5\n3,82,4.5,0,0,0,0\n")
    assert [end for _, end, _ in readings(network)] == ["81", "82", "83", "83", "82"]
    assert (len(network.ids), network.skipped) == (4, ())


def test_a_radios_placeholder_is_no_range(read):
    network = read("time,A0,A1,A2\n1,3600,100000,45000\n2,3610,100000,45020\n3,3590,5400,45010\n")
    assert network.distances.max() == 45020


def test_repeats_across_a_row_are_no_anchors(read):
    network = read("left,right,d1,d2,d3\nA,B,3.5,3.51,3.49\nC,D,4.5,4.51,4.49\n")
    assert network.ids == ("A", "B", "C", "D")


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("valid", "1", "0"),
        ("is_valid", "True", "False"),
        ("success", "yes", "no"),
        ("error", "0", "1"),
        ("error_code", "0x00", "0x1F"),
        ("status", "OK", "RX_TIMEOUT"),
        ("status", "NO_ERROR", "FAIL"),
        ("status", "0", "2"),
        ("range_status", "1", "0"),
    ],
)
def test_flagged_readings_are_skipped_and_listed(read, heading, good, bad):
    rows = [f"A,3.5,{good}", f"B,9.9,{bad}", f"C,4.5,{good}", f"A,3.5,{good}", f"C,?!,{bad}"]
    text = "\n".join([f"anchor,range,{heading}", *rows])
    network = read(text)
    assert network.lines.tolist() == [2, 4, 5]
    assert [row.line for row in network.skipped if repr(bad) in row.reason] == [3, 6]
    assert "B" in network.ids
    assert len(read(text.rpartition("\n")[0], good_status="any").distances) == 4


def test_for_android_0_is_success_however_rare(read):
    text = "AP MAC Address,Status,Distance (mm)\nA,1,100\nB,1,200\nC,0,300\n"
    assert read(text).distances.tolist() == [300]
    assert read(text, good_status="1").distances.tolist() == [100, 200]


@pytest.mark.parametrize(("heading", "cells"), [("error", (0.1, 0.5, 0)), ("error", (0, 12, 3)),
                                                ("status", ("LOS", "NLOS", "LOS"))])  # fmt: skip
def test_what_is_no_flag_skips_nothing(read, heading, cells):
    text = "tag,anchor,range,{}\nT,A,3,{}\nT,B,4,{}\nT,C,5,{}\n".format(heading, *cells)
    assert len(read(text).distances) == 3


@pytest.mark.parametrize("header", ["tag,anchor,range", "from,to,range", ""])
def test_a_tag_and_an_anchor_with_one_number_stay_apart(read, header):
    network = read(long(header, "1,{k},{d}"))
    assert readings(network)[:2] == [("tag1", "0", 3.61), ("tag1", "1", 5.39)]
    assert any("different devices" in note for note in network.notes)


@pytest.mark.parametrize("own", ["", "1,1,0\n2,2,0\n3,3,0\n", "1,1,0.02\n2,2,0.01\n", "1,1,3.3\n"])
def test_devices_that_range_among_each_other_stay_whole(read, own):
    text = "tag,anchor,range\n1,2,3\n2,1,3.1\n1,3,4\n3,1,4.1\n2,3,5\n3,2,5.1\n"
    assert read(text + own).ids == ("1", "2", "3")


def test_a_table_of_tags_by_anchors_that_share_numbers(read):
    network = read("tag,0,1,2,3\n0,4.99,12.36,13.41,7.24\n1,5.23,12.07,13.16,7.38\n")
    assert network.ids == ("tag0", "tag1", "0", "1", "2", "3")


def test_a_tag_keeps_its_id_where_its_namesake_is_not_heard(saved):
    first = saved(long("tag,anchor,range", "1,{k},{d}"), "a.csv")
    second = saved("tag,anchor,range\n1,0,3\n1,2,4\n", "b.csv")
    assert set(read_network([first, second]).ids) == {"tag1", "0", "1", "2", "3"}


@pytest.mark.parametrize("text", [long("anchor,range", "A{k},{d}"), wide("|A{k}", "|{d}")])
@pytest.mark.parametrize(("stem", "tags"), [("spot{}", {"tag"}), ("T{}_log", {"T1", "T2"})])
def test_files_of_spots_share_a_tag_and_those_of_devices_do_not(saved, text, stem, tags):
    network = read_network([saved(text, stem.format(number) + ".csv") for number in (1, 2)])
    assert {start for start, _, _ in readings(network)} == tags


def test_one_file_for_each_anchor(saved):
    paths = [saved(f"time,id,range\n1,{k},3.5\n2,{k},3.6\n", f"A{k}.csv") for k in (3, 5, 9)]
    assert read_network(paths).ids == ("tag", "3", "5", "9")


def test_an_anchors_log_has_the_tag_first(saved):
    paths = [saved("tag,range\nT,3.5\n", f"{name}.csv") for name in ("A0", "A1")]
    assert readings(read_network(paths)) == [("T", "A0", 3.5), ("T", "A1", 3.5)]
