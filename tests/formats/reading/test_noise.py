"""Captures of a serial port: control codes, padding and garbage around a table."""

import numpy as np
import pytest

from edmstudio.network.errors import InputError
from tests.formats.reading.samples import CLEAN, READINGS, readings

TABLE = CLEAN.replace("\n", "\r\n").encode()
ROWS = TABLE.partition(b"\n")[2]
GARBAGE = b'\x8c\xe3\x02l`\x00"\xec\x03r\x92\x9f\x1c\xfe'


@pytest.mark.parametrize(
    "content",
    [
        bytes(5000) + TABLE + bytes(5000),
        TABLE.replace(b"\r\n", b"\0\r\n"),
        b"\x1b[2J\x1b[H\x1b[?25l" + TABLE.replace(b"\r\n", b"\x1b[0m\x1b[K\r\n\x1b[0;32m"),
        b"\x1bc\x1b]0;COM3\x07\x1b(B\x11" + TABLE.replace(b"C,D", b"\x13\x07C,D"),
    ],
    ids=["padding", "terminators", "colours", "terminal"],
)
def test_control_codes_stand_for_nothing(read, content):
    network = read(content)
    assert readings(network) == READINGS
    assert network.lines.tolist() == [2, 3, 4, 5]
    assert not network.notes


@pytest.mark.parametrize("start", [GARBAGE, b"\xff", b"\xff\xfe", b"\0\xfe\0", b"\x01\x02"])
def test_garbage_at_the_start_spares_the_headings_but_no_reading(read, start):
    network = read(start + TABLE.replace(b"distance", b"distance (cm)"))
    assert (readings(network), network.unit) == (READINGS, "cm")
    network = read(start + ROWS)
    assert readings(network) == READINGS[1:]
    assert network.lines.tolist() == [2, 3, 4]
    assert "left out, with any reading in their line: line 1." in network.notes[0]


def test_a_device_that_starts_at_another_speed(read):
    random = np.random.default_rng(0)
    for _ in range(20):
        garbage = random.bytes(200)
        network = read(garbage + b"\r\n" + TABLE + ROWS * 9)
        assert readings(network) == READINGS * 10
        assert network.lines[0] == len((garbage + b"\r\n").splitlines()) + 2


def test_a_restart_far_down_costs_one_line(read):
    network = read(TABLE + ROWS * 200 + b"A,B,3" + GARBAGE + b"\r\n" + "Süd,A,2\r\n".encode())
    assert readings(network) == [*READINGS * 201, ("Süd", "A", 2)]
    assert "line 806." in network.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Àvila", "cp1252"), ("øst", "cp1252"), ("Köln\0\0", "cp1252"), ("基站", "gbk")],
)
def test_one_accented_name_at_the_start_is_no_garbage(read, name, encoding):
    network = read(f"{name},A,2\n".encode(encoding) + ROWS)
    assert readings(network) == [(name.strip("\0"), "A", 2), *READINGS]


def test_random_bytes_are_still_refused(read):
    with pytest.raises(InputError, match="binary, not a table"):
        read(np.random.default_rng(0).bytes(3000) + TABLE)
