"""Unsigned decimals like 12.345 as correctly rounded floats, several times faster than `float`.

The digits of eight bytes are summed within one 64-bit word. The whole number that they make is then
divided by a power of ten, and the division's remainder, found exactly by Dekker's product, corrects
the last bit.
"""

import numpy as np

from edmstudio.formats.reading.text.cells import Words
from edmstudio.runtime.arrays import Array, Indices, Mask

_EACH_BYTE = np.uint64(0x0101010101010101)
_BYTES_AFTER = np.uint64(0x0706050403020100)
_POINT = np.uint64(ord(".") ^ ord("0"))
_TOP_BYTE = np.uint64(56)
_FOLDS = [
    (np.uint64(10**digits), np.uint64(8 * digits), np.uint64(mask))
    for digits, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF))
]
_WHOLE_POWERS = np.array([10**power for power in range(20)], dtype=np.uint64)
_ROOM = np.uint64(9 * 10**18) // _WHOLE_POWERS
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


def parse_decimals(words: Words, sizes: Indices) -> tuple[Array, Mask]:
    """The values of cells made of "0123456789.+-eE ", and which of the values may be used.

    Those with a sign, an exponent, a space or more than 18 digits may not.
    """
    number, points, decimals = np.zeros((3, len(words)), dtype=np.uint64)
    usable = np.ones(len(words), dtype=bool)
    for place, word in enumerate(words.T):
        count = np.clip(sizes - 8 * place, 0, 8)
        digits = (word ^ _EACH_BYTE * np.uint64(ord("0"))) << (64 - 8 * count).astype(np.uint64)
        others = (digits >> np.uint64(4)) & _EACH_BYTE  # 1 in each byte that is no digit
        digits ^= others * _POINT
        usable &= (digits & others * np.uint64(0xFF) == 0) & (number < _ROOM[count])
        decimals += points * count.astype(np.uint64) + (others * _BYTES_AFTER >> _TOP_BYTE)
        points += others * _EACH_BYTE >> _TOP_BYTE
        for factor, shift, mask in _FOLDS:
            digits = (digits * factor + (digits >> shift)) & mask
        number = number * _WHOLE_POWERS[count] + digits
    usable &= (points <= 1) & (decimals < len(_EXACT_POWERS))
    power = decimals.astype(np.intp)
    # The point was summed as a zero, which made the digits before it ten times too large.
    before = number // _WHOLE_POWERS.take(power + 1, mode="clip") * points
    number -= np.uint64(9) * before * _WHOLE_POWERS.take(power, mode="clip")
    values, certain = _divide(
        number.astype(np.int64) * usable, _EXACT_POWERS.take(power, mode="clip")
    )
    return values, usable & certain


def _divide(numbers: Indices, powers: Array) -> tuple[Array, Mask]:
    """The rounded quotients, and which are not too near a tie to be sure."""
    rounded = numbers.astype(float)
    quotients = rounded / powers
    if numbers.max(initial=0) <= 2**53:
        return quotients, np.ones(len(numbers), dtype=bool)
    (q_high, q_low), (p_high, p_low) = _halves(quotients), _halves(powers)
    product = quotients * powers
    lost = ((q_high * p_high - product) + q_high * p_low + q_low * p_high) + q_low * p_low
    correction = ((rounded - product) - lost + (numbers - rounded.astype(np.int64))) / powers
    values = quotients + correction * (1 + 1e-9)
    return values, values == quotients + correction * (1 - 1e-9)


def _halves(values: Array) -> tuple[Array, Array]:
    """Two floats of 26 bits that sum to each value, so that their products are exact."""
    scaled = values * (2**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
