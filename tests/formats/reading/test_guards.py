"""Hostile and damaged files of every format: a refusal in little memory, and nothing run."""

import gzip
import io
import pickle
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from edmstudio import InputError
from edmstudio.formats.reading import limits
from edmstudio.formats.reading.formats import FORMATS
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.loading import load_network
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source

CASES = Path(__file__).parents[2] / "cases"
FULL = np.array([[0, 3, 4], [3, 0, 5], [4, 5, 0.0]])
NET = '<gama-local><network><obs><distance from="{}" to="B" val="3"/></obs></network></gama-local>'
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def load(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return load_network([Source("sample", content)], ReadOptions(**options), Journal())


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def assert_refused_in_little_memory(content, message):
    with suppress(InputError):
        load(content)  # Its reader is imported first.
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 8 * 2**20
    finally:
        tracemalloc.stop()


def test_entities_are_not_expanded():
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(9))
    text = f'<!DOCTYPE gama-local [<!ENTITY e0 "ha">{entities}]>{NET.format("&e9;")}'
    assert_refused_in_little_memory(text, "entities")


def test_nothing_outside_the_file_is_opened(tmp_path):
    (other := tmp_path / "other.dtd").write_text('<!ATTLIST distance stdev CDATA "7">')
    for kind in ("", "% "):
        declared = f'<!DOCTYPE gama-local [<!ENTITY {kind}e SYSTEM "{other.as_uri()}">]>'
        assert_refused_in_little_memory(declared + NET.format("A"), "entities")
    # Gama's own files name its DTD.
    assert load(f'<!DOCTYPE gama-local SYSTEM "{other.as_uri()}">{NET.format("A")}').sigmas is None
    (other := tmp_path / "more.dat").write_text("D A-C 4\n")
    network = load(f".INCLUDE {other}\nD A-B 3\n")
    assert network.ids == ("A", "B")
    assert "was not opened" in network.notes[0]


@pytest.mark.parametrize("depth", [limits.DEPTH + 5, 100_000])
def test_deep_nesting(depth):
    for text in (
        "[" * depth + "1" + "]" * depth,
        '{"a":' * depth + "1" + "}" * depth,
        "<gama-local>" + "<a>" * depth,
    ):
        assert_refused_in_little_memory(text, "levels of nesting")


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


def mat_element(packed):
    return MAT_HEADER + struct.pack("<2I", 15, len(packed)) + packed


def test_sizes_that_are_only_claimed():
    assert_refused_in_little_memory(npy_header((10**6, 10**6)), "past the limit")
    assert_refused_in_little_memory(npy_header((5000, 5000)), "not a whole NumPy array")
    claim = zlib.compress(struct.pack("<2I", 14, 2**31))
    assert_refused_in_little_memory(mat_element(claim), "past the limit")
    tall = sparse.csc_array(([3.5], ([1], [0])), shape=(2**31 - 1, 2))
    assert_refused_in_little_memory(written(savemat, {"D": tall}), "past the limit")
    vast = sparse.coo_array(([3.5], ([1], [0])), shape=(10**9, 10**9))
    assert_refused_in_little_memory(written(sparse.save_npz, vast), "past the limit")
    assert_refused_in_little_memory("DIMENSION: 900000\nEDGE_WEIGHT_SECTION\n0\n", "past the limit")


def test_files_that_unpack_past_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_BYTES", 2**20)
    monkeypatch.setattr(limits, "TEXT_BYTES", 2**20)
    zeros = np.zeros((1200, 1200))
    for content in (
        written(savemat, {"D": zeros}, do_compression=True),
        written(np.savez_compressed, zeros),
        gzip.compress(written(np.save, zeros)),
        gzip.compress(b'{"a": "' + zeros.tobytes()),
    ):
        assert_refused_in_little_memory(content, "past the limit")
    understated = zlib.compress(struct.pack("<2I", 14, 64) + zeros.tobytes())
    assert_refused_in_little_memory(mat_element(understated), "not a whole MATLAB")


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_objects_are_not_loaded(tmp_path):
    trap = np.array([_Trap(tmp_path / "sprung")])
    for write in (np.save, np.savez):
        assert_refused_in_little_memory(written(write, trap), "Python objects")
    with pytest.raises(InputError):
        load(pickle.dumps(trap), input_format="numpy")
    assert not (tmp_path / "sprung").exists()
    cells = np.array([FULL, "text"], dtype=object)
    assert_refused_in_little_memory(written(savemat, {"C": cells}), "'C' is a cell array")


def test_an_archive_packed_in_another_way_is_not_unpacked():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("d.npy", written(np.save, FULL))
    assert_refused_in_little_memory(stream.getvalue(), "not a whole NumPy array")


NAMES = np.array([*"ABC"], dtype=object)
SAMPLES = [
    *(
        (CASES / name).read_bytes()[:900]
        for name in (
            "survey-programs/net.gkf",
            "survey-programs/starnet.dat",
            "tsplib/with-display.tsp",
            "dwm1001-shell/les.txt",
            "dwm1001-shell/lec.txt",
            "esp32/links.jsonl",
            "esp32/serial.txt",
        )
    ),
    b".3D\n.UNITS Meters\nC A 1 2 3 ! ! 0.1\nDB A\nDM B 0-00-00 5 88.3015 1.5/1\nDE\nTB A\n"
    b"T B 1-00-00 7 90-00-00\nTE C\nM A-B-C 1-00-00 6 91-00-00 3 0.01 5\n",
    b'{"ids": ["A", "B"], "d": [[0, 3],\n [3, 0]], "t": {"A": {"range": [1, 2]}}}',
    b"[1.5] A0: 3.2 m A1=4.1 range:(1,2),ancid:(1,2)\n[2.5] A0: 3.3 m A1=4.2\n",
    b't,ids,ranges\n1,"[1, 2]","array([3.5, 4])"\n2,[1, 2],[3.5, 4]\n',
    b"t: 1\nnodes:\n- id: 1\n  dis: [3.5]\n---\nt: 2\nnodes:\n  -\n    id: 1\n    dis: 3\n---\n",
    b"mc 03 00000e10 00000e20 00000000 00000000 0001 01 00000064 a2:0\n" * 2,
    b"12:00:01.250 -> A0,A1,A2\n" + b"12:00:02.250 -> 3.5,4.5,5.5\n" * 3,
    b"t,anchor,x,y,range\n" + b"1,A,0,0,3.5\n1,B,8,0,5.5\n" * 2,
    MAT_HEADER
    + written(savemat, {"s": {"D": sparse.csc_array(FULL)}, "n": NAMES, "v": FULL})[128:],
    MAT_HEADER + written(savemat, {"D": FULL}, do_compression=True)[128:],
    written(savemat, {"D": FULL, "S": sparse.csc_array(FULL)}, format="4"),
    written(np.save, FULL),
    written(sparse.save_npz, sparse.csr_array(FULL), compressed=False),
]
PIECES = st.binary(max_size=3) | st.sampled_from(
    [bytes([byte]) for byte in b'\n"-,:[]{}<>=!*. 09\xff'] + [b"e999", b"nan", b"\0\0\0\x7f"]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 1500), st.sampled_from([0, 1, 4, 999]), PIECES), max_size=3
)


def assert_read_or_refused(content, **options):
    try:
        network = load(content, **options)
    except InputError as error:
        assert error.cause
    else:
        assert ((network.distances > 0) & np.isfinite(network.distances)).all()


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused(sample, edits):
    for at, size, piece in edits:
        at %= len(sample) + 1
        sample = sample[:at] + piece + sample[at + (size if size != 1 else len(piece)) :]
    assert_read_or_refused(sample)


@pytest.mark.parametrize("form", [each.name for each in FORMATS])
def test_any_file_may_be_said_to_be_of_any_format(form):
    for sample in (b"", b"A,B,3\n", *SAMPLES):
        assert_read_or_refused(sample, input_format=form)
