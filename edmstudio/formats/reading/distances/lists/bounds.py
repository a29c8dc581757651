"""Lists that give a lower and an upper bound in place of each distance."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import DISTANCE, Heading, vocabulary
from edmstudio.formats.reading.values.numbers import value_of
from edmstudio.runtime.arrays import Array, Indices

_LOWER = vocabulary(
    "lower low lo lb lwr l lol min minimum dmin mindist dlow dl lbound lowerbound untere unten"
)
_UPPER = vocabulary(
    "upper high hi ub upr up u upl max maximum dmax maxdist dhigh du ubound upperbound obere oben"
)
_BESIDE = DISTANCE | vocabulary("d r b bound bounds limit lim grenze schranke")
_FEWEST_BARE_ROWS = 6
"""Two readings of each pair stand in rising order so many times by a chance of 1 in 64."""
_EXACT = 0.01
"""Bounds that are equal count as this share of the usual width apart: no sigma can be 0."""


def named_bounds(headings: Sequence[Heading]) -> tuple[int, int] | None:
    """The columns that are headed as a lower and an upper bound."""
    lower, upper = (
        [at for at, heading in enumerate(headings) if heading.is_only(words, _BESIDE)]
        for words in (_LOWER, _UPPER)
    )
    return (lower[0], upper[0]) if len(lower) == len(upper) == 1 else None


def bare_bounds(records: Records) -> tuple[int, int] | None:
    """As NMR programs write them, with no header: two points, two bounds, and perhaps atoms."""
    columns = records.columns
    if records.header or len(columns) < 4 or not all(c.may_name_points for c in columns[:2]):
        return None
    numeric = [at for at, column in enumerate(columns) if at > 1 and column.is_numeric]
    lengths = [at for at in numeric if not columns[at].is_whole]
    found = [pair for pair in pairwise(numeric) if set(pair) >= set(lengths) and lengths]
    has_atoms = len(numeric) + 2 < len(columns)
    for lower, upper in reversed(found):
        rows = [(value_of(row.cell(lower)), value_of(row.cell(upper))) for row in records.sample]
        are_in_order = not any(low > high or low < 0 for low, high in rows)
        is_a_count = columns[lower].is_whole and lower > 2  # such as a residue's number
        is_long = len(rows) >= _FEWEST_BARE_ROWS or has_atoms
        if are_in_order and is_long and not (is_a_count or columns[upper].is_whole):
            return lower, upper
    return None


def middles(table: Table, lower: Array, upper: Array, lines: Indices) -> tuple[Array, Array]:
    """Each interval's middle, and the deviation of a length that may lie anywhere in it."""
    for line in lines[(lower > upper) & (upper > 0) & (lower < np.inf)][:1].tolist():
        remedy = "Exchange them, or correct the wrong one."
        raise table.error("the lower bound is above the upper one", remedy, line)
    with np.errstate(all="ignore"):
        values = np.where((lower < 0) | (upper <= 0), np.minimum(lower, upper), (lower + upper) / 2)
        widths = np.where(np.isfinite(values) & (values > 0), upper - lower, np.nan)
    usual = float(np.median(widths[widths > 0])) if (widths > 0).any() else np.nan
    table.note(
        "each distance is the middle of its two bounds, with a sigma of their difference over √12."
    )
    return values, np.where(widths == 0, _EXACT * usual, widths) / np.sqrt(12)
