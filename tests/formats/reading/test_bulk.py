"""The quick ways through a whole column, against Python's own ways through each cell."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.values.floats import parse_floats
from edmstudio.formats.reading.values.times import parse_stamps


def as_float(text):
    try:
        return float(text)
    except ValueError:
        return math.nan


def assert_read_as_python_does(texts):
    found = parse_floats(np.array(texts, "S"))
    np.testing.assert_array_equal(found, [as_float(text) for text in texts])


@pytest.mark.parametrize("size", range(1, 20))
def test_decimals_of_every_length_are_exact(size):
    random = np.random.default_rng(size)
    wholes = ["".join(digits) for digits in random.choice(list("0123456789"), (100, size))]
    pointed = [f"{whole[:at]}.{whole[at:]}" for whole in wholes for at in range(size + 1)]
    assert_read_as_python_does(wholes + pointed)


def test_digits_that_make_too_large_a_whole_number_are_still_exact():
    assert_read_as_python_does([str(2**53 + step).replace("7", ".7", 1) for step in range(-9, 9)])


@given(st.lists(st.text("0159.-e /:", max_size=6)))
def test_other_texts_among_decimals_are_read_or_refused_as_python_does(texts):
    assert_read_as_python_does(texts)


@given(st.lists(st.integers(1, 3), min_size=1, max_size=4))
def test_uneven_rows_are_not_taken_for_even_ones(counts):
    block = Block.from_text("".join(",".join("x" * count) + "\n" for count in counts), ",")
    assert block.counts.tolist() == counts


@pytest.mark.parametrize("size", range(1, 19))
def test_stamps_that_differ_in_any_one_byte_are_told_apart(size):
    texts = [text for at in range(size) for text in ["0" * size, ("0" * at + "1").ljust(size, "0")]]
    stamps = np.array(texts, "S").repeat(3)
    np.testing.assert_array_equal(parse_stamps(stamps), stamps.astype(float))
