"""What radios print: the DWM1001's shell, JSON, and serial text with labelled values."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from edmstudio import InputError, localize, read_network

CASES = Path(__file__).parents[2] / "cases"
ROUNDS = [{"A1": 3.61, "A2": 5.39, "A3": 6.41}, {"A1": 3.62, "A2": 5.38, "A3": 6.42}] * 2
RANGES = [(anchor, value) for each in ROUNDS for anchor, value in each.items()]
TIMES = [0.5 * (at // 3) for at in range(12)]
BOOT = (
    b"\xff\x00\xfe\x12r\x9c\xe2\r\nets Jun  8 2016 00:22:57\r\n\r\n"
    b"rst:0x1 (POWERON_RESET),boot:0x13\r\n"
    b"load:0x3fff0030,len:1184\r\nload:0x40078000,len:13260\r\nentry 0x400805e4\r\n"
    b"Device ID: DECA - model: 1, version: 3, revision: 0\r\nranging init; 1 device added\r\n"
)


def ranges(network):
    ends = [network.ids[node] for node in network.pairs[:, 1]]
    return list(zip(ends, network.distances.tolist(), strict=True))


def tags(network):
    return {network.ids[node] for node in network.pairs[:, 0]}


def elapsed(network):
    return (network.times - network.times[0]).round(6).tolist()


def each_round(line):
    return "".join(line(0.5 * at + 10, each) + "\n" for at, each in enumerate(ROUNDS))


def each_range(line):
    return each_round(lambda t, each: "\n".join(line(t, *pair) for pair in each.items()))


@pytest.mark.parametrize(
    ("name", "anchors", "position"),
    [
        ("dwm1001-shell/les.txt", None, [3, 2, 1]),
        ("dwm1001-shell/lec.txt", None, [3, 2, 1]),
        ("esp32/links.jsonl", CASES / "esp32/anchors.csv", [3, 2]),
        ("esp32/serial.txt", CASES / "esp32/anchors.csv", [3, 2]),
    ],
)
def test_the_tag_is_where_it_stood(name, anchors, position):
    result = localize(read_network(CASES / name, anchors))
    assert sorted(result.status) == ["anchor"] * 4 + ["located"]
    np.testing.assert_allclose(result.positions[result.status == "located"][0], position, atol=0.05)


LES = "1A2B[0.00,0.00,2.50]=3.89 0C4D[8.00,-1.00,0.50]=5.37 le_us=2796 est[3.01,2.03,0.91,87]"
LEC = "DIST,2,AN0,1A2B,0.00,0.00,2.50,3.89,AN1,0C4D,8.00,-1.00,0.50,5.37,POS,3.01,2.03,0.91,87"


@pytest.mark.parametrize("line", [LES, LEC])
@pytest.mark.parametrize(
    "prefix", ["[2024-05-01 12:00:0{}.250] ", "12:00:0{}.250 -> ", "170000000{}.25,", "[{}.25] "]
)
def test_a_shell_log_with_its_banner_prompts_times_and_cut_lines(read, line, prefix):
    cut = line[: line.index("5.37") + 3]
    lines = [f"dwm> {line}", line, cut, line]
    timed = "\r\n".join(prefix.format(at) + each for at, each in enumerate(lines))
    network = read(f" DWM1001 TWR Real Time Location System\r\n\r\ndwm> les\r\n{timed}")
    both = [("1A2B", 3.89), ("0C4D", 5.37)]
    assert ranges(network) == [*both, *both, both[0], *both]
    assert (elapsed(network), network.unit) == ([0, 0, 1, 1, 2, 3, 3], "m")
    assert network.lines.tolist() == [4, 4, 5, 5, 6, 7, 7]
    assert network.anchors.positions.tolist() == [[0, 0, 2.5], [8, -1, 0.5]]
    assert [row.line for row in network.skipped] == [6]
    assert "the device's own position estimate" in network.unused_columns
    assert any("no range: lines 1, 3." in note for note in network.notes)


def test_a_shell_log_that_went_through_a_spreadsheet(read):
    short = LEC.replace("0.00", "0").replace("3.89", "3.9")
    for text in (short.replace(",", ";").replace(".", ","), '"' + short.replace(",", '","') + '"'):
        network = read(f"{text}\n" * 2)
        assert ranges(network) == [("1A2B", 3.9), ("0C4D", 5.37)] * 2
        assert network.anchors.positions[0].tolist() == [0, 0, 2.5]


def test_anchors_that_were_never_placed_or_were_moved_are_not_held(read):
    unplaced = read("1A2B[0.00,0.00,0.00]=3.89 0C4D[0.00,0.00,0.00]=5.37\n" * 2)
    assert unplaced.anchors is None
    assert "--anchors" in unplaced.notes[0]
    assert read(f"{LES}\n{LES.replace('8.00', '9.00')}\n").anchors.ids == ("1A2B",)
    garbled = read(f"{LES}\n" * 30 + LES.replace("8.00", "800"))
    assert (len(garbled.anchors.ids), [row.line for row in garbled.skipped]) == (2, [31])


def links(each):
    return [{"id": anchor, "range": value} for anchor, value in each.items()]


FLAT = [
    {"time": 10 + t, "tag": "T", "anchor": anchor, "range": value}
    for t, (anchor, value) in zip(TIMES, RANGES, strict=True)
]
NESTED = [{"t": 10 + at / 2, "id": "T", "anchors": links(each)} for at, each in enumerate(ROUNDS)]
JSON_FORMS = {
    "records": json.dumps(FLAT),
    "indented": json.dumps({"site": "hall", "data": FLAT}, indent=2),
    "lines": "\n".join(map(json.dumps, FLAT)),
    "run together": "".join(map(json.dumps, FLAT)),
    "commas at the ends": "\n".join(map(json.dumps, FLAT)).replace("}", ', "q": nan,}'),
    "nested": json.dumps(NESTED),
    "indented in turn": "\n".join(json.dumps(each, indent=1) for each in NESTED),
    "numbers as strings": json.dumps([{k: str(v) for k, v in each.items()} for each in FLAT]),
    "columns": json.dumps({key: [each[key] for each in FLAT] for key in FLAT[0]}),
    "pandas": json.dumps({key: dict(enumerate(each[key] for each in FLAT)) for key in FLAT[0]}),
    "split": json.dumps({"columns": [*FLAT[0]], "data": [[*each.values()] for each in FLAT]}),
    "rows": json.dumps([[*FLAT[0]], *([*each.values()] for each in FLAT)]),
    "maps": each_round(
        lambda t, each: json.dumps(
            {"ts": t, "tag": "T", "ranges": each, "rssi": dict.fromkeys(each, -70)}
        )
    ),
    "map of records": each_round(
        lambda t, each: json.dumps(
            {"ts": t, "tag": "T", "seen": {k: {"dist": v, "rssi": -70} for k, v in each.items()}}
        )
    ),
    "arrays side by side": each_round(
        lambda t, each: json.dumps(
            {"time": t, "tag": "T", "anchors": [*each], "distances": [*each.values()]}
        )
    ),
    "pairs": each_round(lambda t, e: json.dumps({"time": t, "tag": "T", "ranges": [*e.items()]})),
    "wrapped": each_round(
        lambda t, each: json.dumps({"header": {"stamp": t}, "data": {"tag": "T", "uwb": each}})
    ),
    "after a time": each_round(
        lambda t, each: f"12:00:{t:.3f} -> " + json.dumps({"tag": "T", "links": links(each)})
    ),
}


@pytest.mark.parametrize("form", JSON_FORMS)
def test_json_in_its_many_shapes(read, form):
    network = read(JSON_FORMS[form])
    assert (ranges(network), tags(network), elapsed(network)) == (RANGES, {"T"}, TIMES)
    assert not network.skipped


def test_json_keeps_its_lines_and_lists_what_it_passes_over(read):
    assert read(json.dumps(FLAT, indent=1)).lines[:3].tolist() == [2, 8, 14]
    good = '{"Block":1,"results":[{"Addr":"0x1","Status":"Ok","D_cm":39},{"Addr":"0x2"}]}\n'
    network = read(BOOT + f'{good[20:]}{good}{good[:40]}\n{good}{{"battery":3.7}}\n'.encode())
    assert (ranges(network), network.unit) == ([("0x1", 39)] * 2, "cm")
    assert (network.lines.tolist(), [row.line for row in network.skipped]) == (
        [11, 13],
        [10, 11, 12, 13],
    )


@pytest.mark.parametrize(
    "value",
    [
        {"names": [*"ABC"], "matrix": [[0, 3, 4], [3, 0, None], [4, None, 0]]},
        {"A": {"A": 0, "B": 3, "C": 4}, "B": {}},
        {
            "nodes": [{"id": name} for name in "ABC"],
            "links": [{"source": "A", "target": b, "weight": d} for b, d in (("B", 3), ("C", 4))],
        },
    ],
)
def test_json_matrices_and_graphs(read, value):
    network = read(json.dumps(value))
    assert (ranges(network), tags(network)) == ([("B", 3), ("C", 4)], {"A"})


def test_a_json_file_may_hold_its_anchors(saved):
    points = [{"id": name, "x": x, "y": y} for name, x, y in (("A1", 0, 0), ("A2", 8, 0))]
    path = saved(json.dumps({"anchors": points, "ranges": FLAT}))
    assert "anchors" in read_network(path).unused_columns
    assert read_network(path, path).anchors.positions.tolist() == [[0, 0], [8, 0]]


def test_broken_json_is_refused_at_its_line(read):
    with pytest.raises(InputError, match="line 11: the JSON is broken"):
        read(json.dumps(FLAT, indent=1).replace('"tag": "T",\n  "anchor": "A2"', '"tag": "T",\n x'))
    with pytest.raises(InputError, match="the key 'id' twice"):
        read('{"id": "A", "range": 3, "id": "B", "range": 4}')


def joined(each, form, between=" "):
    return between.join(form.format(*pair) for pair in each.items())


SERIAL_FORMS = {
    "DW1000 library": each_range(
        lambda t, a, r: f"12:00:{t:.3f} -> from: {a}\t Range: {r} m\t RX power: -72.68 dBm"
    ),
    "key=value": each_range(lambda t, a, r: f"time={t},anchor={a},dist={r},rssi=-70"),
    "ESP-IDF": each_range(lambda t, a, r: f"\x1b[0;32mI ({t * 1000:.0f}) uwb: id: {a} d: {r}m"),
    "decimal commas": each_range(lambda t, a, r: f"t: {t} ID: {a} Range: {r} m".replace(".", ",")),
    "a line for each value": each_range(lambda t, a, r: f"Time: {t}\nAnchor: {a}\nRange: {r}"),
    "a label for each anchor": each_round(lambda t, e: f"[{t:.2f}] " + joined(e, "{}: {}")),
    "with units": each_round(lambda t, e: f"time={t} | " + joined(e, "{}={}m", " | ")),
    "a line for each anchor": each_range(lambda t, a, r: f"12:00:{t:.3f} -> {a} = {r} m"),
    "in words": each_range(lambda t, a, r: f"12:00:{t:.3f} -> Distance to {a}: {r} m"),
    "recurring labels": each_round(
        lambda t, e: f"NTF: {{time={t} " + joined(e, '[address={}, status="OK", distance[m]={}]')
    ),
    "a name in front": each_range(lambda t, a, r: f"[{t:.1f}] Anchor {a} -> Distance: {r} m"),
    "strengths beside": each_round(lambda t, e: f"[{t:.1f}] " + joined(e, "{}: {} rssi: -70")),
    "a header line": each_round(lambda t, e: f"Time: {t}\n" + joined(e, " id={} range={}", "\n")),
    "printed by Python": each_range(lambda t, a, r: str({"time": t, "anchor": a, "range": r})),
}


@pytest.mark.parametrize("form", SERIAL_FORMS)
def test_serial_text_in_its_many_shapes(read, form):
    for noise in (b"", BOOT):
        network = read(noise + SERIAL_FORMS[form].encode())
        assert (ranges(network), len(tags(network)), elapsed(network)) == (RANGES, 1, TIMES)
        assert not network.skipped
    assert network.lines[0] >= 10


def test_cut_lines_of_serial_text_are_listed(read):
    good = "from: 81\t Range: 3.54 m\t RX power: -72.68 dBm\n"
    network = read(gzip.compress(f"{good[9:]}{good}{good[:12]}\n{good * 2}{good[:20]}".encode()))
    assert (ranges(network), network.unit) == ([("81", 3.54)] * 3, "m")
    assert [row.line for row in network.skipped] == [1, 3, 6]
    assert any("RX power" in name for name in network.unused_columns)


@pytest.mark.parametrize("line", ["[T{}] anchor=A1 range=3.5", "Tag T{} | A1=3.5 A2=4.5"])
def test_tags_that_lead_their_lines_stay_apart(read, line):
    assert tags(read("\n".join(line.format(at % 2) for at in range(4)))) == {"T0", "T1"}


def test_short_keys_beside_a_time_are_no_anchors(read):
    network = read('{"t": 1.5, "links": [{"A": "81", "R": "3.5"}, {"A": "82", "R": "4.5"}]}\n' * 2)
    assert ranges(network) == [("81", 3.5), ("82", 4.5)] * 2
    assert ranges(read("A: 1.5 B: 2.5 C: 3.5 D: 4.5\n" * 2))[:2] == [("A", 1.5), ("B", 2.5)]


def test_json_without_distances_is_refused(read):
    with pytest.raises(InputError, match="no key of the records names a distance"):
        read('{"name": "hall", "version": 2}')


def test_series_of_ranges_and_of_anchors(read):
    network = read("AT+RANGE=tid:7,mask:03,seq:1,range:(361,539,0),ancid:(1,2,-1)\n" * 2)
    assert (ranges(network), tags(network)) == ([("1", 361), ("2", 539)] * 2, {"7"})
    assert network.unit == "cm"


@pytest.mark.parametrize(
    "text",
    [
        "A1-B2: 3.5\nA1-C3: 4.5\nB2-C3: 5.5\n",
        "A1 - B2 = 3.5\nA1 - C3 = 4.5\nB2 - C3 = 5.5\n",
        "Distance from A to B: 3.5\nDistance A-C: 4.5 distance between B and C = 5.5\n",
        "Range: 30 m\nfrom,to,distance\nA1,B2,3.5\nA1,C3,4.5\nB2,C3,5.5\n",
        "from,to,distance,remark\nA1,B2,3.5,dist=3\nA1,C3,4.5,dist=4\nB2,C3,5.5,dist=5\n",
    ],
)
def test_pairs_of_names_are_not_taken_for_anchors(read, text):
    network = read(text)
    assert (len(network.ids), network.distances.tolist()) == (3, [3.5, 4.5, 5.5])
