"""Whole columns of bare numbers as floats, each exactly as `float` gives it."""

import numpy as np
from fastnumbers import try_array
from numpy.typing import NDArray

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.workers import spans

_EXACT_BELOW = 2**53
_LONGEST = len(str(_EXACT_BELOW)) + 1
"""Bytes, with the point."""
_POWERS = np.array([float(10**power) for power in range(_LONGEST)])


def parse_floats(texts: NDArray[np.bytes_]) -> Array:
    """NaN for a text that is no number."""
    letters = np.ascontiguousarray(texts).view(np.uint8).reshape(-1, texts.itemsize)
    if letters[:, _LONGEST : _LONGEST + 1].any():
        return _one_by_one(texts)
    values = _short_decimals(np.ascontiguousarray(letters[:, :_LONGEST].T))
    others = np.flatnonzero(np.isnan(values))
    values[others] = _one_by_one(texts[others])
    return values


def _one_by_one(texts: NDArray[np.bytes_]) -> Array:
    """fastnumbers is 3 to 5 times as fast as `float` or numpy, and as fast as pyarrow."""
    values: Array = try_array(texts.tolist(), on_fail=np.nan)
    return values


def _short_decimals(letters: NDArray[np.uint8]) -> Array:
    """The texts like 12.345, given as (bytes, texts), and NaN for the others.

    Most files hold only these, and this is three times as fast again. The digits make a whole
    number. Both it and a power of ten are exact as floats, so their quotient is rounded rightly.
    """
    letters = letters[letters.max(axis=1, initial=0) > 0]
    digits = letters - np.uint8(ord("0"))
    is_digit, is_point = digits < 10, letters == ord(".")
    plain = (is_digit | is_point | (letters == 0)).all(axis=0) & is_digit.any(axis=0)
    plain &= is_point.sum(axis=0, dtype=np.uint8) <= 1
    if not plain.any():
        return np.full(len(plain), np.nan)
    decimals, past_point = np.zeros(len(plain), np.uint8), np.zeros(len(plain), bool)
    for counts, point in zip(is_digit, is_point, strict=True):
        past_point |= point
        decimals += past_point & counts
    whole = _whole_numbers(digits * is_digit, 1 + np.uint8(9) * is_digit)
    return np.where(plain & (whole < _EXACT_BELOW), whole / _POWERS.take(decimals), np.nan)


def _whole_numbers(digits: NDArray[np.uint8], bases: NDArray[np.uint8]) -> Array:
    """The number in each column, by Horner's rule. A digit 0 of base 1 is passed over."""
    whole = np.zeros(digits.shape[1])
    for start, stop in spans(len(digits), 4):  # 4 digits fit 16 bits, which is faster than floats
        part, base = digits[start].astype(np.uint16), bases[start].astype(np.uint16)
        for at in range(start + 1, stop):
            part *= bases[at]
            part += digits[at]
            base *= bases[at]
        whole *= base
        whole += part
    return whole
