"""What holds for any input: exact floats, true lines, and a network or an InputError."""

import csv
import gzip
import io
import re
from contextlib import suppress
from dataclasses import fields
from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from edmstudio.formats.escaping import csv_cell, escape_formula, unescape_formula
from edmstudio.formats.reading import limits
from edmstudio.formats.reading.api import read_network
from edmstudio.formats.reading.formats import PACKED, SUFFIXES
from edmstudio.formats.reading.journal import Journal, Row
from edmstudio.formats.reading.loading import load_anchors, load_heights, load_network, load_points
from edmstudio.formats.reading.options import READ_OPTIONS, ReadOptions
from edmstudio.formats.reading.text import tables
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.numbers import Marks
from edmstudio.network.errors import InputError
from tests.formats.reading.samples import CLEAN, readings, undirected

# Line ends are unified, control codes are dropped, and an accent may be stored in two ways.
LETTERS = st.characters(exclude_categories=["Cc", "Cs", "Cf", "Mn", "Mc"], max_codepoint=0x1FFF)
IDS = st.text(LETTERS | st.sampled_from(list("\"',;|\t #%=-.07")), min_size=1, max_size=70)
DISTANCES = st.floats(min_value=0, exclude_min=True, allow_infinity=False)
COORDINATES = st.floats(allow_nan=False, allow_infinity=False)
PIECES = [
    *"AB0123,,;;\t |\n\n\n\r\".#-'e",
    "3.5",
    "1,234",
    "NA",
    " m",
    "from",
    "to",
    "dist",
    "x",
    "y",
]

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*/*"))
SMALL_FILES = [path.read_bytes() for path in CASES if path.stat().st_size < 2000]
SIGNATURES = [
    b"",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"\x1f\x8b\x08",
    b"PK\x03\x04",
    b"\x93NUMPY",
    b"<",
    b"{",
]


@st.composite
def damaged_files(draw):
    """The start of a file that is read, or of a known kind, then any bytes, then maybe its rest."""
    whole = draw(st.sampled_from(SMALL_FILES) | st.sampled_from(SIGNATURES))
    cut = len(whole) - draw(st.integers(0, len(whole)))
    return whole[:cut] + draw(st.binary()) + whole[cut + draw(st.integers(0, 100)) :]


def assert_sound(network):
    assert ((network.distances > 0) & np.isfinite(network.distances)).all()
    assert (network.pairs[:, 0] != network.pairs[:, 1]).all()
    assert ((network.pairs >= 0) & (network.pairs < len(network.ids))).all()
    assert len(set(network.ids)) == len(network.ids)


def network_in(content, **options):
    return load_network([Source("table", content)], ReadOptions(**options), Journal())


@settings(max_examples=60)
@given(
    st.lists(st.tuples(IDS, IDS, DISTANCES).filter(lambda row: row[0] != row[1]), min_size=1),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_measurements_written_and_read_are_the_same(rows, separator, encoding):
    cells = [("from", "to", "distance"), *((csv_cell(a), csv_cell(b), repr(d)) for a, b, d in rows)]
    network = network_in("\r\n".join(map(separator.join, cells)).encode(encoding), decimal="point")
    assert readings(network) == rows
    assert network.lines.tolist() == list(range(2, len(rows) + 2))


@given(st.dictionaries(IDS, st.tuples(COORDINATES, COORDINATES), min_size=1), st.booleans())
def test_points_written_and_read_are_the_same(points, for_spreadsheets):
    escape = escape_formula if for_spreadsheets else str
    rows = "".join(
        f"{csv_cell(escape(name))},{x!r},{y!r},located\n" for name, (x, y) in points.items()
    )
    content = ("id,x,y,status\n" + rows).encode("utf-8-sig" if for_spreadsheets else "utf-8")
    read = load_points(None, Source("table", content), ReadOptions(), Journal())
    assert dict(zip(read.ids, map(tuple, read.positions.tolist()), strict=True)) == points


@given(st.text(st.sampled_from(list("'=+-@ \tx"))))
def test_an_escape_starts_no_formula_and_can_be_undone(text):
    assert not re.match(r"\s*[=+\-@]|\t", escape_formula(text))
    assert unescape_formula(escape_formula(text)) == text


@settings(max_examples=250)
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=60).map("".join).map(str.encode))
def test_any_bytes_give_a_network_or_an_input_error(content):
    with suppress(InputError):
        assert_sound(network_in(content))
    with suppress(InputError):
        source = Source("anchors", content)
        anchored = load_anchors(network_in(CLEAN.encode()), source, ReadOptions(), Journal())
        assert np.isfinite(anchored.anchors.positions).any(axis=1).all()
        assert not np.isinf(anchored.anchors.positions).any()
    with suppress(InputError):
        source = Source("heights", content)
        raised = load_heights(network_in(CLEAN.encode()), source, ReadOptions(), Journal())
        assert np.isfinite(raised.heights.values).all()


@settings(max_examples=12 * len(SUFFIXES))
@given(st.binary() | damaged_files(), st.sampled_from(SUFFIXES))
def test_any_file_gives_a_network_or_an_input_error(tmp_path_factory, content, suffix):
    path = tmp_path_factory.getbasetemp() / f"any{suffix}"
    path.write_bytes(gzip.compress(content) if suffix == PACKED else content)
    with suppress(InputError):
        assert_sound(read_network(path))


@settings(max_examples=100)
@given(
    st.integers(0, 10**6),
    st.sampled_from([np.array, np.tril, np.triu]),
    st.sampled_from(["", "NA", "0", "-1"]),
    st.sampled_from([",", ";", "\t"]),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_any_sparse_matrix_is_read_cell_for_cell(seed, part, gap, separator, style):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 9))
    values = (1 + squareform(pdist(30 * random.random((count, 2))))).round(random.choice([0, 2]))
    upper = np.triu(
        values * ((random.random(values.shape) < 0.6) | np.eye(count, k=1, dtype=bool)), 1
    )
    has_header, has_labels, has_zeros = style
    names = [f"P{n}" if has_header or has_labels else str(n + 1) for n in range(count)]
    rows = [
        [
            "0" if i == j and has_zeros else f"{value:g}" if value else gap
            for j, value in enumerate(row)
        ]
        for i, row in enumerate(part(upper + upper.T))
    ]
    rows = [[name] * has_labels + row for name, row in zip(names, rows, strict=True)]
    rows = [[""] * has_labels + names] * has_header + rows
    network = network_in("\n".join(map(separator.join, rows)).encode())
    expected = [(names[i], names[j], upper[i, j]) for i, j in np.argwhere(upper)]
    assert undirected(readings(network)) == undirected(expected)


def test_decimals_are_rounded_as_float_rounds_them():
    random = np.random.default_rng(0)
    values = (random.random(20_000) * 10.0 ** random.integers(-4, 17, 20_000)).tolist()
    halfway = [(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2 for value in values]
    cells = [*map(repr, values), *(f"{tie:f}"[:size] for tie in halfway for size in (19, 20))]
    cells += ["9007199254740993", "9007199254740995", "0.1", "00012", "12.", ".5", "1" * 30]
    cells = [cell for cell in cells if float(cell) > 0]
    network = network_in(("from,to,d\n" + "".join(f"A,B,{cell}\n" for cell in cells)).encode())
    assert network.distances.tolist() == list(map(float, cells))


def test_numbers_read_together_are_those_read_one_by_one():
    (table,) = tables.open_tables(Source.from_text(CLEAN), ReadOptions(), Journal())
    parts = [*"10.,e-+ _xfd", "inf", "nan", "999"]
    texts = ["".join(each) for size in (1, 2, 3) for each in product(parts, repeat=size)]
    block = Block.from_rows([Row(1, [text]) for text in texts])
    for decimal in ("point", "comma"):
        reader = LengthReader(table, Marks.stated(decimal), "m")
        alone = [reader.read_one(text, 1) for text in texts]
        values, are_text = reader.read(block.columns(0), block.lines)
        assert are_text.tolist() == [value is None for value in alone]
        np.testing.assert_array_equal(values, np.array(alone, dtype=float))


def test_blocks_of_any_size_agree_with_the_csv_module(monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_CHARACTERS", 700)
    random = np.random.default_rng(1)
    names = [*(f"n{number}" for number in range(300)), "a,b", 'c"d', "e\nf", "x" * 70, "x" * 71]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["from", "to", "distance"])
    for start, end in random.integers(len(names), size=(3000, 2)):
        writer.writerow([names[start], names[end], random.choice([random.random(), -1.0])])
        text.write("" if start % 50 else "\r\n")
    reader = csv.reader(io.StringIO(text.getvalue(), newline=""))
    rows = [(reader.line_num - "".join(row).count("\n"), row) for row in reader if row][1:]
    good = [(line, (a, b, float(d))) for line, (a, b, d) in rows if a != b and float(d) > 0]
    network = network_in(text.getvalue().encode())
    assert list(zip(network.lines.tolist(), readings(network), strict=True)) == good
    assert len(network.skipped) == len(rows) - len(good)


def test_progress_rises_to_the_end_and_can_cancel(saved, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_CHARACTERS", 10_000)
    path = saved("A,B,3.5\n" * 20_000)
    shares = []
    read_network(path, progress=shares.append)
    assert shares == sorted(shares)
    assert len(set(shares)) > 10
    assert shares[-1] == 1

    def cancel(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read_network(path, progress=cancel)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("NODES", CLEAN),
        ("NODES", "1\n2\n3\n4\n5\n6\n"),
        ("READINGS", CLEAN),
        ("READINGS", "0,3,4\n3,0,5\n4,5,0\n"),
        ("LINES", CLEAN),
        ("FILE_BYTES", CLEAN),
        ("LINE_BYTES", "A,B,3"),
    ],
)
def test_input_past_a_limit_is_refused(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="past the limit of 3 "):
        read(content)


def test_the_manual_names_every_option_and_limit():
    page = (Path(__file__).parents[3] / "docs" / "input.md").read_text(encoding="utf-8")
    counts = (limits.NODES, limits.READINGS, limits.LINES, limits.SHEET_CELLS)
    wanted = [*(f"`{option.flag}" for option in READ_OPTIONS), *(f"{count:,}" for count in counts)]
    assert [words for words in wanted if words not in page] == []
    assert [option.name for option in READ_OPTIONS] == [each.name for each in fields(ReadOptions)]
