"""Columns in which a device says that a reading failed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import DISTANCE, Heading, parse_heading, vocabulary
from edmstudio.formats.reading.values.numbers import value_of
from edmstudio.runtime.arrays import Indices

Kind = Literal["success", "failure", "status"]

_KINDS: dict[Kind, frozenset[str]] = {
    "failure": vocabulary("invalid error err errno fail failed failure timeout fehler"),
    "success": vocabulary("valid validity ok success successes successful succeeded good gültig"),
    "status": vocabulary("status state result estado"),
}
_BESIDE = DISTANCE | vocabulary(
    "is has flag code num measurement measurements reading data rtt twr uwb rx"
)
_YES, _NO = vocabulary("true yes y"), vocabulary("false no n")
_FAILED = re.compile(
    r"(?<!no)(?<!no[ _])(?:fail|err|time.?d?.?out|invalid|fehler)|"
    r"\b(?:bad|lost|nok|missed|abort\w*)\b|\bno[ _-]?(?:resp|rsp|reply|signal|data)|"
    r"not[ _-](?:ok|valid|support)|out[ _-]of[ _-]range|unreachable|unsuccessful"
)
_CODE = re.compile(r"[+-]?\d{1,9}(?:\.0*)?|0x[\da-f]{1,8}")
_ANDROID = vocabulary("android ap bssid rtt attempted attempts")
_ANY = "any"


def _kind_named(heading: Heading) -> Kind | None:
    everything = _BESIDE.union(*_KINDS.values())
    fitting = (kind for kind, words in _KINDS.items() if heading.is_only(words, everything))
    return None if heading.unit else next(fitting, None)


def _code(cell: str) -> int | None:
    text = cell.casefold()
    if text in _YES | _NO:
        return int(text in _YES)
    if not _CODE.fullmatch(text):
        return None
    return int(text, 16) if "x" in text else int(float(text))


@dataclass(frozen=True)
class Flag:
    at: int
    zero_is_good: bool | None
    """Whether 0 marks a good reading or a failed one. None: only words are understood."""
    is_guessed: bool = False
    good: frozenset[str] = frozenset()
    """The only cells that mark a good reading, if the user has said so."""

    def fails(self, cell: str) -> bool:
        text, code = cell.casefold(), _code(cell)
        if self.good:
            return bool(text) and text not in self.good and str(code) not in self.good
        if code is None or self.zero_is_good is None:
            return bool(_FAILED.search(text))
        return code != 0 if self.zero_is_good else code <= 0


def find_flag(records: Records, at: int, heading: Heading, distance: int) -> Flag | None:
    """The flag in a column, if it holds one. `distance` is the column that it speaks of."""
    kind, stated = _kind_named(heading), records.table.options.good_status
    if not kind:
        return None
    column = records.columns[at]
    codes = [_code(cell) for cell in column.cells]
    is_plain_error = kind == "failure" and not heading.words & {"code", "flag", "errno", "status"}
    if column.is_numeric and (None in codes or (is_plain_error and not _is_seldom_set(codes))):
        return None  # a length, such as a reading's error against the truth
    records.table.preview.detected["good_status"] = records.title(at)
    if stated and stated.casefold() == _ANY:
        return None
    if kind != "status":
        return Flag(at, kind == "failure")
    if stated:
        return Flag(at, None, good=frozenset(map(str.strip, stated.casefold().split(","))))
    if (_YES | _NO).intersection(map(str.casefold, column.cells)):
        return Flag(at, False)
    assert records.header
    if any(parse_heading(cell).words & _ANDROID for cell in records.header.cells):
        return Flag(at, True)
    return Flag(at, _zero_is_good(records, at, distance), is_guessed=True)


def _is_seldom_set(codes: list[int | None]) -> bool:
    return set(codes) <= {0, 1, -1} and 2 * codes.count(0) >= len(codes)


def _zero_is_good(records: Records, at: int, distance: int) -> bool | None:
    """Some makers write 0 for success and some 1. Most rows that have a distance succeeded."""
    rows = [row for row in records.sample if value_of(row.cell(distance)) > 0]
    codes = [_code(row.cell(at)) for row in rows]
    return next((code == 0 for code in (0, 1) if 2 * codes.count(code) >= len(codes) > 0), None)


@dataclass
class Flags:
    """Reads flags block by block, and keeps the reasons that they give."""

    records: Records
    reasons: list[str] = field(default_factory=lambda: [""])

    def read(self, block: Block, flags: Sequence[Flag]) -> Indices:
        """For each row, a position in `reasons`: 0 unless one of these flags says it failed."""
        faults = np.zeros(len(block), dtype=np.int32)
        for flag in reversed(flags):
            cells = block.columns(flag.at)
            firsts, places = cells.distinct()
            found = np.array([self._fault(flag, text) for text in cells[firsts].texts()])[places]
            faults[found > 0] = found[found > 0]
        return faults

    def _fault(self, flag: Flag, cell: str) -> int:
        header, title = self.records.header, self.records.title(flag.at)
        if not flag.fails(cell) or (header and cell == header.cell(flag.at)):
            return 0
        if flag.is_guessed and _code(cell) is not None:
            self.records.table.note(
                f"most readings have {0 if flag.zero_is_good else 1} as their status, so that was "
                "taken to mean success. If it does not, say what does (--good-status), or keep "
                f"every reading (--good-status {_ANY}).",
                "good_status",
            )
        self.reasons.append(f"the device flags it as invalid ({title} is {quoted(cell)})")
        return len(self.reasons) - 1
