"""Names that stand for others: ditto marks, and the dates that a spreadsheet makes of 1-2."""

import numpy as np

from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.times import MONTHS
from edmstudio.runtime.arrays import Indices

_DITTO_MARKS = frozenset(
    ["〃", '"', "''", "″", "”", "“", "„", "»", '-"-', "-''-", "-//-", "ditto", "do.", "同上"]
)


def without_dittos(table: Table, ids: list[str], pairs: Indices, lines: Indices) -> Indices:
    """The pairs, with the name from the row above in place of each ditto mark."""
    marks = sorted(_DITTO_MARKS.intersection(ids))
    are_dittos = np.isin(pairs, [ids.index(mark) for mark in marks]) if marks else None
    if are_dittos is None or not are_dittos.any():
        return pairs
    if are_dittos[0].any():
        cause = "a ditto mark has no name above it"
        raise table.error(cause, "Write the name out.", int(lines[0]))
    table.note(f"{quoted(marks[0])} was read as a ditto mark, for the name in the row above.")
    above = np.maximum.accumulate(np.where(are_dittos, 0, np.arange(len(pairs))[:, None]))
    return np.take_along_axis(pairs, above, axis=0)


def undated(table: Table, ids: list[str]) -> list[str] | None:
    """The halves of cells like 01-Feb as the numbers that were typed, if all others are numbers.

    Whether 1-2 or 2-1 was typed depends on the spreadsheet's language, and does not matter.
    """
    months = [name for name in ids if name.casefold() in MONTHS]
    if not months or len(months) + sum(map(str.isdecimal, ids)) < len(ids):
        return None
    table.note(
        f"a spreadsheet has turned pairs such as 1-2 into dates. {quoted(months[0])} and the like "
        "were read as the numbers of their months."
    )
    return [
        str(MONTHS.index(name.casefold()) + 1) if name in months else name.lstrip("0") or "0"
        for name in ids
    ]
