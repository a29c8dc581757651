"""Forms of log that public projects and firmware write. The readings are all simulated."""

import numpy as np
import pytest

from edmstudio import InputError, read_network
from edmstudio.formats.reading.distances.usage import condensed
from tests.formats.reading.samples import readings

ROUNDS = [(3.61, 5.39, 6.4, 5.0), (3.6, 5.41, 6.38, 5.02), (3.58, 5.37, 6.42, 4.99)] * 4
RANGES = [value for row in ROUNDS for value in row]
PLACES = [(0, 0), (8, 0), (8, 6), (0, 6)]
ANCHORS = "id,x,y\n0,0,0\n1,8,0\n2,8,6\n3,0,6\n"


def by_round(header, line):
    return header + "".join(line(n, list(row)) + "\n" for n, row in enumerate(ROUNDS))


def by_range(header, line):
    return by_round(header, lambda n, row: "\n".join(line(n, *each) for each in enumerate(row)))


def joined(row, mark=",", scale=1):
    return mark.join(f"{value * scale:g}" for value in row)


def each(form, row, mark=""):
    return mark.join(form.format(k, value) for k, value in enumerate(row))


def assert_one_tag(network, anchors, scale=1, step=None):
    assert network.distances == pytest.approx(np.multiply(RANGES, scale))
    assert [network.ids[at] for at in network.pairs[:, 1]] == list(anchors) * len(ROUNDS)
    assert len(network.ids) == 5
    if step:
        assert np.diff(network.times[::4]) == pytest.approx(step, abs=1e-6)


NESTED = {
    "a list": by_round("time,ranges\n", lambda n, row: f'{n / 10},"{row}"'),
    "without quotes": by_round("time,ranges,q\n", lambda n, row: f"{n / 10},{row},9"),
    "under a title": by_round("Run 3\n\ntime;ranges\n", lambda n, row: f"{n / 10};{row}"),
    "NumPy's": by_round(",t,dist\n", lambda n, row: f"{n},{n / 10},{np.array(row)}"),
    "NumPy's numbers": by_round("t,d\n", lambda n, row: f'{n / 10},"{list(np.array(row))}"'),
    "an array": by_round("stamp,ranges\n", lambda n, row: f"{n / 10},\"array('f', {row})\""),
    "a map": by_round("time,ranges\n", lambda n, row: f'{n / 10},"{dict(enumerate(row))}"'),
    "beside ids": by_round(
        "time,anchor_ids,distances\n", lambda n, row: f'{n / 10},"{[*"0123"]}","{row}"'
    ),
    "messages": by_round(
        "time,nodes\n", lambda n, row: f'{n / 10},"[{each("uwb.Node(id={}, dis={})", row, ", ")}]"'
    ),
    "rostopic echo": by_round(
        "$ rostopic echo /uwb\n",
        lambda n, row: (
            f"id: 9\ntime: {n / 10}\nnodes: \n"
            + each("  - \n    id: {}\n    dis: {}\n", row)
            + "---"
        ),
    ),
    "ros2 topic echo": by_round(
        "",
        lambda n, row: (
            f"header:\n  stamp:\n    sec: {n // 10}\n    nanosec: {n % 10 * 10**8}\n"
            + "ranges:\n"
            + each("- {1}\n", row)
            + "---"
        ),
    ),
    "ros2 with ids": by_round(
        "",
        lambda n, row: f"time: {n / 10}\nlinks:\n" + each("- id: {}\n  range: {}\n", row) + "---",
    ),
    "blank ends": by_round("time,ranges,note,\n", lambda n, row: f'{n / 10},"{row}",,'),
    "a row of units": by_round("time,ranges\n,m\n", lambda n, row: f'{n / 10},"{row}"'),
    "semicolons": by_round("time,ranges\n", lambda n, row: f"{n / 10},{joined(row, ';')}"),
    "spaces": by_round("time,ranges\n", lambda n, row: f"{n / 10},{' '.join(map(str, row))}"),
    "tuples": by_round("t,ids,ranges\n", lambda n, row: f'{n / 10},"(0, 1, 2, 3)","{(*row,)}"'),
    "zeros after": by_round("time,dis_arr\n", lambda n, row: f'{n / 10},"{[*row, 0.0, 0.0]}"'),
}


@pytest.mark.parametrize("form", NESTED)
def test_lists_of_ranges_within_a_row_or_a_message(read, form):
    network = read(NESTED[form], anchors=ANCHORS)
    assert_one_tag(network, "0123", step=0.1)
    assert not network.skipped


def test_a_list_that_lacks_a_range_does_not_shift_the_rest(read):
    network = read(NESTED["a list"] + '1.2,"[3.6, 6.4, 5.0]"\n1.3,"[3.6, 5.')
    assert len(network.distances) == len(RANGES)
    assert [row.line for row in network.skipped] == [14, 15]
    assert "3 ranges, not 4" in network.skipped[0].reason


def test_a_cut_message_is_listed(read):
    network = read(NESTED["ros2 with ids"] + "time: 1.2\nlinks:\n- id: 0\n  range: 3")
    assert len(network.distances) == len(RANGES)
    assert [row.line for row in network.skipped] == [133]


def test_a_position_in_brackets_leaves_a_table_a_table(read):
    network = read('from,to,distance,data\nA,B,3,"[1, 2]"\nA,C,4,"[1, 3]"\n')
    assert readings(network) == [("A", "B", 3), ("A", "C", 4)]
    assert network.unused_columns == ("data",)


def hexadecimal(n, row):
    ranges = " ".join(f"{round(value * 1000):08x}" for value in row)
    return (
        f"mr 0f {ranges} 0001 01 40424042 t0:0\nmc 0f {ranges} 0001 {n:02x} {n * 100 + 9:08x} t0:0"
    )


FIRMWARE = {
    "TREK1000": (by_round("", hexadecimal), "A{}", "mm"),
    "its PC log": (
        by_range("", lambda n, k, d: f"T:{5000 + n * 100}:RR:7:{k}:{d * 1000:.0f}:950:{n}:1910"),
        "{}",
        "mm",
    ),
    "Reyax": (
        by_range("", lambda n, k, d: f"+OK\n[{n / 10}] +ANCHOR_RCV=N{k},2,Hi,{d * 100:.0f} cm"),
        "N{}",
        "cm",
    ),
    "FTM": (
        by_range(
            "",
            lambda n, k, d: (
                f"W (9) wifi:Starting FTM session with 0a:0b:0c:0d:0e:0{k} in 0.2 Sec\n"
                f"I ({n * 100}) ftm: Estimated RTT - 24 nSec, Estimated Distance - {d:.2f} meters"
            ),
        ),
        "0a:0b:0c:0d:0e:0{}",
        "m",
    ),
    "Pozyx": (
        by_range("", lambda n, k, d: f"0x6e0{k}: {n * 100} ms, {d * 1000:.0f} mm, -80 dBm"),
        "0x6e0{}",
        "mm",
    ),
    "Qorvo": (
        by_range(
            "",
            lambda n, k, d: (
                f'{{"Block":{n + 9},"results":[{{"Addr":"0x{k}","D_cm":{d * 100:.0f}}}]}}'
            ),
        ),
        "0x{}",
        "cm",
    ),
    "Bitcraze": (
        by_range("", lambda n, k, d: f"distance {k}: {d * 1e3:5.0f}mm"),
        "distance {}",
        "mm",
    ),
}


@pytest.mark.parametrize("form", FIRMWARE)
def test_firmware_lines(read, form):
    text, name, unit = FIRMWARE[form]
    network = read(text)
    step = None if form in ("Qorvo", "Bitcraze") else 0.1
    assert_one_tag(network, map(name.format, range(4)), {"m": 1, "cm": 100, "mm": 1000}[unit], step)
    assert network.unit == unit


def test_a_mask_leaves_out_stale_ranges_and_a_cut_line_is_listed(read):
    network = read("mc 05 00000e10 00000001 00001900 00000001 0001 01 00000064 a2:0\nmc 0f 0000\n")
    assert readings(network) == [("T2", "A0", 3600), ("T2", "A2", 6400)]
    assert [row.line for row in network.skipped] == [2]


@pytest.mark.parametrize("stamp", ["12:00:{:02}.250 -> ", "[2024-05-01 12:00:{:02}] "])
def test_a_table_behind_a_terminals_times(read, stamp):
    top = f"{stamp.format(0)}ready\n{stamp.format(0)}A0,A1,A2,A3\n"
    text = by_round(top, lambda n, row: stamp.format(n) + joined(row))
    network = read(text + stamp.format(20) + "3.6,5\n")
    assert_one_tag(network, ["A0", "A1", "A2", "A3"], step=1)
    assert [row.line for row in network.skipped] == [15]


def test_columns_that_end_in_d_and_a_second_clock(read):
    text = by_round("time,tagtimestamp,b1d,b2d,b3d,b4d\n", lambda n, row: f"{n},9{n},{joined(row)}")
    assert_one_tag(read(text), ["b1", "b2", "b3", "b4"], step=1)


def test_a_tag_with_the_number_of_a_columns_anchor(read):
    text = by_round("time,id,dis0,dis1,dis2,dis3\n", lambda n, row: f"{n},0,{joined(row)}")
    network = read(text, anchors=ANCHORS)
    assert_one_tag(network, "0123")
    assert "tag0" in network.ids


def test_settings_and_strengths_name_no_point(read):
    text = by_range("time,frame_id,field_of_view,range\n", lambda n, k, d: f"{n},N{k},0.0,{d}")
    assert read(text).unused_columns == ("field_of_view",)
    text = by_range("", lambda n, k, d: f"{40000 + n * 100},0xa{k},{d * 1000:.0f},-8{k}")
    assert_one_tag(read(text), [f"0xa{k}" for k in range(4)], 1000, 0.1)
    with pytest.raises(InputError, match="no two columns that name"):
        read(by_range("", lambda n, k, d: f"N{k} at {n} ms,{d},-8{k} dBm"))
    with pytest.raises(InputError, match="the same words in every line"):
        read(by_round("", lambda n, row: f"Latest estimate on path is {row[0]}"))


@pytest.mark.parametrize(("count", "scale"), [(3, 100), (4, 1000)])
def test_whole_ranges_without_a_header_are_no_names(read, count, scale):
    text = by_round("", lambda n, row: joined(row[:count], scale=scale))
    with pytest.raises(InputError, match=r"measured values.*--layout wide"):
        read(text)
    assert len(read(text, layout="wide").distances) == count * len(ROUNDS)


def test_ids_and_ranges_in_turn_without_a_header(read):
    text = by_round("", lambda n, row: f"{9000 + n * 100},{each('178{},{}', row, ',')}")
    assert_one_tag(read(text, layout="wide"), [f"178{k}" for k in range(4)], step=0.1)


def written(tmp_path, texts):
    for at, text in enumerate(texts):
        (tmp_path / f"A{at}.csv").write_text(text)
    return sorted(tmp_path.glob("A*.csv"))


def test_a_file_for_each_anchor_that_names_no_point(tmp_path):
    header = "Zeitstempel_ms;True_Range;Rohwert\n"
    texts = [by_round(header, lambda n, row, k=k: f"{n * 100};5.0;{row[k]}") for k in range(4)]
    paths = written(tmp_path, texts)
    with pytest.raises(InputError, match="open them together"):
        read_network(paths[0])
    expected = [("tag", f"A{k}", row[k]) for k in range(4) for row in ROUNDS]
    assert readings(read_network(paths)) == expected


def test_a_true_distance_is_taken_only_with_a_note(read):
    assert "the measured distance" in read("from,to,true_range\nA,B,3\nA,C,4\n").notes[0]


@pytest.mark.parametrize(
    ("header", "scale"), [("x,y,range", 1), ("anchor_x,anchor_y,range", 1), ("x,y,range_mm", 1000)]
)
def test_anchors_that_stand_in_each_row(read, header, scale):
    def line(n, k, d):
        return f"{n},A{k},{joined(PLACES[k])},{d * scale:g}"

    network = read(by_range(f"time,anchor,{header}\n", line))
    assert_one_tag(network, ["A0", "A1", "A2", "A3"])
    assert network.anchors.positions.tolist() == [list(place) for place in PLACES]
    assert not network.unused_columns


def test_the_tags_own_position_is_no_anchors(read, tmp_path):
    for place in ("3,2", "3,{}"):
        text = by_range(
            "time,anchor,x,y,range\n", lambda n, k, d, p=place: f"{n},A{k},{p.format(n)},{d}"
        )
        assert read(text).anchors is None
    header = "time,id,x,y,range\n"
    texts = [by_round(header, lambda n, row, k=k: f"{n},{k},3,2,{row[k]}") for k in range(4)]
    assert read_network(written(tmp_path, texts)).anchors is None
    texts = [
        text.replace(",3,2,", f",{joined(at)},") for text, at in zip(texts, PLACES, strict=True)
    ]
    assert read_network(written(tmp_path, texts)).anchors.ids == tuple("0123")


def test_an_anchor_that_moves_late_in_the_log_is_not_held(read):
    text = by_range("", lambda n, k, d: f"{n},A{k},{joined(PLACES[k])},{d}")
    network = read("time,anchor,x,y,range\n" + 11 * text + "99,A3,1,6,5\n")
    assert network.anchors.ids == ("A0", "A1", "A2")
    assert any("changes in the log: 'A3'" in note for note in network.notes)


def test_written_out_line_ends_are_named(read):
    text = "tag,anchor,range,q\\nT,A,3.5,9\\nT,B,4.5,9"
    with pytest.raises(InputError, match="Replace those with line breaks"):
        read(text)
    assert len(read(text.replace("\\n", "\n")).distances) == 2


def test_columns_headed_by_their_anchors_are_listed_as_one(read):
    network = read(by_round("t,A0,A1,A2,A3\n", lambda n, row: f"{n},{joined(row)}"))
    assert condensed(network.used_columns) == [
        "'t' as the time in s",
        "'A0', 'A1', 'A2', 'A3' as the distances to those anchors",
    ]


def test_a_long_log_bears_messages_and_cut_lines_but_not_throughout(read):
    rows = by_range("", lambda n, k, d: f"{n},A{k},{d}")
    network = read(f"time,anchor,range\n{rows}Timeout\n12,A\n12,A1,3.12,A2,3.5\n{rows}")
    assert network.distances.tolist() == RANGES * 2
    assert [row.line for row in network.skipped] == [50, 51, 52]
    with pytest.raises(InputError, match=r"line 50.*4 cells"):
        read(f"time,anchor,range\n{rows}{rows.replace('.', ',')}")


def test_a_devices_clock_beside_the_terminals_names_no_point(read):
    text = by_range("", lambda n, k, d: f"12:00:{n:02}.250 -> {5000 + n * 100 + k},A{k},{d}")
    assert_one_tag(read(text), ["A0", "A1", "A2", "A3"], step=1)


@pytest.mark.parametrize(
    "text",
    [
        "from to distance\n1.1 1.2 3.0\n1.1 2.1 4.0\n1.2 2.1 5.0\n",
        "Distances\n0.0 3.0 4.0\n3.0 0.0 5.0\n4.0 5.0 0.0\n",
    ],
)
def test_numbers_between_spaces_are_no_list(read, text):
    assert read(text).distances.tolist() == [3, 4, 5]
