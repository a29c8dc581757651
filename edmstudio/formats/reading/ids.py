"""Ids as text: numbering them quickly, and finding those that are nearly the same."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from edmstudio.formats.reading.cells import WIDEST, Cells, Words, cell_text
from edmstudio.formats.reading.journal import Journal, listed, quoted
from edmstudio.runtime.arrays import Indices

BLANK, UNCLOSED = -1, -2
_MACHINE_WHOLE = re.compile(r"\d\.\d{3,}[eE][+-]\d{2,3}|\d+\.0{3,}")
_UNCLOSED = re.compile(rb'\s*"(?!(?s:.*)"\s*$)')


def composed(name: str) -> str:
    """One spelling for a name whose accents may be stored apart from their letters."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def loose(name: str) -> str:
    """What is left of a name without its case and its spaces."""
    return "".join(composed(name).casefold().split())


class IdTable:
    """Numbers ids in the order of their first appearance.

    A dictionary is the truth. In front of it stands a cache, keyed by a cell's bytes, which
    answers for a whole column at once.
    """

    def __init__(self) -> None:
        self.ids: list[str] = []
        self._numbers: dict[str, int] = {}
        self._keys: Words = np.zeros((0, 0), dtype=np.uint64)
        self._cached = np.zeros(0, dtype=np.int32)

    def number(self, name: str) -> int:
        if not name:
            return BLANK
        number = self._numbers.setdefault(composed(name), len(self.ids))
        if number == len(self.ids):
            self.ids.append(name)
        return number

    def numbers(self, cells: Cells) -> Indices:
        """Each cell's number, or BLANK, or UNCLOSED if it opens a quote and does not close it."""
        self._make_room(cells)
        slots = (cells.hashes >> np.uint64(65 - len(self._cached).bit_length())).astype(np.intp)
        numbers = self._cached[slots]
        missed = cells.sizes >= WIDEST
        for keys, words in zip(self._keys, cells.words.T, strict=True):
            missed |= keys[slots] != words
        new = np.flatnonzero(missed)
        if len(new):
            firsts, places = cells[new].distinct()
            leaders = new[firsts]
            found = [self._of_token(token) for token in cells[leaders].tokens()]
            numbers[new] = np.array(found, dtype=np.int32)[places]
            # Of several cells with one slot, a single one must supply both key and number.
            leaders = leaders[np.unique(slots[leaders], return_index=True)[1]]
            self._keys[:, slots[leaders]] = cells.words[leaders].T
            self._cached[slots[leaders]] = numbers[leaders]
        return numbers

    def _of_token(self, token: bytes) -> int:
        if b'"' in token and _UNCLOSED.match(token):
            return UNCLOSED
        return self.number(cell_text(token))

    def _make_room(self, cells: Cells) -> None:
        """Start a new cache when the ids get wider or outgrow it. Its empty key is a blank cell."""
        width = cells.words.shape[1]
        wanted = min(8 * max(len(self.ids), len(cells), 1), 2**23 // width)
        if width != len(self._keys) or 2 * len(self._cached) <= wanted:
            size = 1 << min(4 * wanted, 2**23 // width).bit_length() - 1
            self._keys = np.zeros((width, size), dtype=np.uint64)
            self._cached = np.full(size, BLANK, dtype=np.int32)


def as_whole_numbers(ids: Sequence[str]) -> list[str] | None:
    """Ids that MATLAB or NumPy wrote as floats (1.0000000e+00), as integers; else None."""
    if all(_MACHINE_WHOLE.fullmatch(name) and float(name).is_integer() for name in ids):
        return [str(int(float(name))) for name in ids]
    return None


def note_lookalikes(ids: Sequence[str], journal: Journal) -> None:
    """Point out ids that differ only in case or spaces."""
    keys = np.fromiter((hash(loose(name)) for name in ids), np.int64, len(ids))
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    groups: dict[str, list[str]] = {}
    for node in np.flatnonzero(np.isin(keys, repeated)) if len(repeated) else ():
        groups.setdefault(loose(ids[node]), []).append(ids[node])
    alike = [names for names in groups.values() if len(names) > 1]
    if alike:
        shown = listed((" and ".join(map(quoted, names[:4])) for names in alike), len(alike))
        journal.note(
            f"Some ids differ only in case or spaces, and were read as different points: {shown}. "
            "If they are one point, spell them alike."
        )
