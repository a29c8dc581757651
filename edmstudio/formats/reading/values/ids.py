"""Ids as text: numbering them quickly, and finding those that are nearly the same."""

import re
import unicodedata
from collections.abc import Sequence
from functools import reduce
from itertools import compress

import numpy as np

from edmstudio.formats.reading.journal import Journal, listed, quoted
from edmstudio.formats.reading.text.cells import WIDEST, Cells, Words
from edmstudio.runtime.arrays import Indices, Mask
from edmstudio.runtime.workers import spans

BLANK, UNCLOSED = -1, -2
_CACHE_WORDS = 2**23
_MACHINE_WHOLE = re.compile(r"\d\.\d{3,}[eE][+-]\d{2,3}|\d+\.0{3,}")
_FLOATED = re.compile(r"\d+\.0+|\d(\.\d+)?[eE]\+\d\d")
_UNCLOSED = re.compile(rb'\s*"(?!(?s:.*)"\s*$)')


def composed(name: str) -> str:
    """One spelling for a name whose accents may be stored apart from their letters."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def loose(name: str) -> str:
    """What is left of a name without its case and its spaces."""
    return "".join(composed(name).casefold().split())


class _Numbers(dict[str, int]):
    """The number of each spelling of an id. A new id gets the next, and is added to `ids`."""

    def __init__(self, ids: list[str]) -> None:
        super().__init__({"": BLANK})
        self._ids = ids

    def __missing__(self, name: str) -> int:
        number = self.setdefault(composed(name), len(self._ids))
        if number == len(self._ids):
            self._ids.append(name)
        return number


class IdTable:
    """Numbers ids in the order of their first appearance.

    A dictionary is the truth. In front of it stands a cache, keyed by a cell's bytes, which
    answers for a whole column at once.
    """

    def __init__(self) -> None:
        self.ids: list[str] = []
        self._numbers = _Numbers(self.ids)
        self._cache: Words = np.zeros((0, 0), dtype=np.uint64)
        """In each slot, a cell's words and then its number less BLANK: zeros are a blank cell."""

    def number(self, name: str) -> int:
        return self._numbers[name]

    def find(self, name: str) -> int:
        """A name's number, or BLANK if it has none yet."""
        return self._numbers.get(composed(name), BLANK)

    def numbers(self, cells: Cells) -> Indices:
        """Each cell's number, or BLANK, or UNCLOSED if it opens a quote and does not close it."""
        self._make_room(cells)
        slots = (cells.hashes >> np.uint64(65 - len(self._cache).bit_length())).astype(np.intp)
        numbers, missed = self._recalled(cells.words, slots)
        # Two ids with one slot would drive each other out, so the later one takes the next.
        moved = np.flatnonzero(missed & (numbers != BLANK))
        slots[moved] ^= 1
        numbers[moved], missed[moved] = self._recalled(cells.words[moved], slots[moved])
        new = np.flatnonzero(missed | (cells.sizes >= WIDEST))
        if len(new):
            firsts, places = cells[new].distinct()
            leaders = new[firsts]
            numbers[new] = self._look_up(cells[leaders])[places]
            # Of several cells with one slot, a single one must supply both key and number.
            leaders = leaders[np.unique(slots[leaders], return_index=True)[1]]
            leaders = leaders[numbers[leaders] >= 0]
            self._cache[slots[leaders], :-1] = cells.words[leaders]
            self._cache[slots[leaders], -1] = numbers[leaders] - BLANK
        return numbers

    def _recalled(self, words: Words, slots: Indices) -> tuple[Indices, Mask]:
        """The numbers in these slots, and which of them belong to other cells."""
        entries = self._cache.take(slots, axis=0)
        missed = reduce(np.logical_or, map(np.not_equal, entries.T, words.T))
        return entries[:, -1].astype(np.int32) + BLANK, missed

    def _look_up(self, cells: Cells) -> Indices:
        names = cells.texts()
        has_quotes = '"' in "".join(names)
        opened = [at for at, name in enumerate(names) if name[:1] == '"'] if has_quotes else []
        unclosed = [at for at in opened if _UNCLOSED.match(cells[at : at + 1].tokens()[0])]
        for at in unclosed:
            names[at] = ""
        numbers = np.fromiter(map(self._numbers.__getitem__, names), np.int32, len(names))
        numbers[unclosed] = UNCLOSED
        return numbers

    def _make_room(self, cells: Cells) -> None:
        """Start a new cache when the ids change in width or outgrow it."""
        width = cells.words.shape[1] + 1
        wanted = min(8 * max(len(self.ids), len(cells), 1), _CACHE_WORDS // width)
        if width != self._cache.shape[1] or 2 * len(self._cache) <= wanted:
            size = min(4 * wanted, _CACHE_WORDS // width)
            self._cache = np.zeros((2 ** (size.bit_length() - 1), width), dtype=np.uint64)


def as_whole_numbers(ids: Sequence[str]) -> list[str] | None:
    """Ids that MATLAB or NumPy wrote as floats (1.0000000e+00), as integers; else None."""
    return _as_integers(ids) if all(map(_MACHINE_WHOLE.fullmatch, ids)) else None


def as_written_in_other_column(ids: Sequence[str], columns: Mask) -> list[str] | None:
    """Where one column of numbers has turned into floats (7.0) and the other has not, undo that.

    pandas does so to a column that once held a gap. `columns` says which ids stand in each.
    """
    if not any(mark in "".join(ids) for mark in ".+"):
        return None
    for floats, integers in (columns, columns[::-1]):
        if all(map(_FLOATED.fullmatch, compress(ids, floats))) and all(
            name.isascii() and name.isdigit() for name in compress(ids, integers)
        ):
            return _as_integers(ids)
    return None


def _as_integers(ids: Sequence[str]) -> list[str] | None:
    if not all(name.isdigit() or float(name).is_integer() for name in ids):
        return None
    return [name if name.isdigit() else str(int(float(name))) for name in ids]


def note_lookalikes(ids: Sequence[str], journal: Journal) -> None:
    """Point out ids that differ only in case or spaces."""
    keys = np.empty(len(ids), dtype=np.int64)
    for start, stop in spans(len(ids), 20_000):
        keys[start:stop] = list(map(hash, loose("\0".join(ids[start:stop])).split("\0")))
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    groups: dict[str, list[str]] = {}
    for node in np.flatnonzero(np.isin(keys, repeated)).tolist() if len(repeated) else ():
        groups.setdefault(loose(ids[node]), []).append(ids[node])
    alike = [names for names in groups.values() if len(names) > 1]
    if alike:
        shown = listed((" and ".join(map(quoted, names[:4])) for names in alike), len(alike))
        journal.note(
            f"Some ids differ only in case or spaces, and were read as different points: {shown}. "
            "If they are one point, spell them alike."
        )
