"""Read a list: a row for each reading."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.cells import Block
from edmstudio.formats.reading.headings import parse_heading
from edmstudio.formats.reading.ids import (
    BLANK,
    UNCLOSED,
    IdTable,
    as_whole_numbers,
    as_written_in_other_column,
)
from edmstudio.formats.reading.journal import Row, listed, quoted
from edmstudio.formats.reading.lengths import LengthReader
from edmstudio.formats.reading.list_columns import ListColumns, split_pair
from edmstudio.formats.reading.numbers import is_number, is_text
from edmstudio.formats.reading.readings import is_usable, network_of
from edmstudio.formats.reading.records import COMMENT_MARKS, Records, unit_above
from edmstudio.formats.reading.units import convert, unit_named
from edmstudio.network.model import Network, SkippedRow
from edmstudio.runtime.arrays import Array, Indices, Mask

OWNER = "\0"
"""Stands for the node whose log this is, until the file's name has given its id."""
_LONG_LOG = 100
_LIKE_A_READING = re.compile(r"\S+[\s,;|]+\S+[\s,;|]+[-+]?\d*[.,]\d+\s*$|\S+([,;|\t]\S+){2}$")


def read_list(records: Records, columns: ListColumns) -> Network:
    return _ListReader(records, columns).read()


class _ListReader:
    """Rows in good order are read a block at a time; each odd one is then looked at alone."""

    def __init__(self, records: Records, columns: ListColumns) -> None:
        self.records, self.columns, self.table = records, columns, records.table
        self.ids = IdTable()
        self.parts: dict[str, list[Any]] = defaultdict(list)
        self.skipped: list[SkippedRow] = []
        self.count = 0
        self.cut_short: Row | None = None
        distance = columns.distances[0]
        self.needed = max(columns.start or 0, columns.end, distance) + 1
        sample = [cell for at in columns.distances for cell in records.columns[at].cells]
        sigmas = [] if columns.sigma is None else records.columns[columns.sigma].cells
        self.distances = LengthReader.for_sample(self.table, sample, self._stated_unit(), sigmas)
        self.unit = self.distances.unit
        if columns.sigma is not None:
            unit = records.unit_of(columns.sigma) or self.unit
            self.sigmas = LengthReader.for_sample(self.table, sigmas, unit, sample)
            self._check_sigma_unit()
        roles = {
            "from": columns.start,
            "to": columns.end,
            "distance": distance,
            "sigma": columns.sigma,
        }
        preview = self.table.preview
        preview.roles = {role: column for role, column in roles.items() if column is not None}
        if self.unit:
            preview.detected["unit"] = self.unit

    def _stated_unit(self) -> str | None:
        records, columns = self.records, self.columns
        in_rows = (
            None if columns.unit is None else unit_named(records.columns[columns.unit].cells[0])
        )
        return (
            self.table.options.unit
            or records.unit_of(columns.distances[0])
            or in_rows
            or unit_above(self.table, records.first_line)
        )

    def _check_sigma_unit(self) -> None:
        if self.sigmas.unit and not self.unit:
            cause = f"the sigmas are in {self.sigmas.unit}, but the distances have no unit"
            if self.sigmas.unit in ("mm", "cm", "in"):  # often finer than the distances' own
                raise self.table.question("unit", cause, "Set the distances' unit (--unit).")
            self.unit = self.sigmas.unit

    def read(self) -> Network:
        for block in self.table.blocks(self.records.first_line):
            self._add(block)
        if not self.count:
            header = self.records.header
            cause = "there is no reading under the header" if header else "there is no reading"
            raise self.table.error(
                cause, "Add rows of from, to and distance.", header and header.line
            )
        if self.cut_short:
            self._skip(self.cut_short, "the last row is cut short")
        joined = {name: np.concatenate(self.parts.pop(name)) for name in list(self.parts)}
        is_comment = self._commented_out(joined["pairs"], joined.pop("marked"))
        if is_comment.any():
            for line in dict.fromkeys(joined["lines"][is_comment].tolist()):
                self._skip(Row(line, []), "it is commented out")
            joined = {name: values[~is_comment] for name, values in joined.items()}
        ids, pairs = self._final_ids(joined["pairs"])
        values, lines = joined["values"], joined["lines"]
        sigmas = joined.get("sigmas")
        if sigmas is not None:
            sigmas = self._checked_sigmas(sigmas, lines, is_usable(pairs, values))
        return network_of(
            self.table, ids, pairs, values, lines, self.unit, sigmas,
            squared=self._is_headed_squared(), skipped=self.skipped,
        )  # fmt: skip

    def _add(self, block: Block) -> None:
        if len(block) and self.cut_short:
            self._refuse_short(self.cut_short)
        repeats = len(self.columns.distances)
        pairs = self._pairs(block)
        cells = block.columns(*self.columns.distances)
        values, is_text = self.distances.read(cells, np.repeat(block.lines, repeats))
        values, odd = values.reshape(-1, repeats), is_text.reshape(-1, repeats).any(axis=1)
        odd |= (pairs[:, 0] < 0) | (pairs[:, 1] < 0) | (block.counts < self.needed)
        if block.counts.max() > self.records.width:
            extra, rows, _ = block.from_column(self.records.width)
            odd[rows[extra.sizes > 0]] = True
        found = {"pairs": pairs, "lines": block.lines.astype(np.int32)}
        if self.columns.sigma is not None:
            found["sigmas"], is_text = self.sigmas.read(
                block.columns(self.columns.sigma), block.lines
            )
            odd |= is_text
        if self.columns.inches is not None:
            inches, is_text = self._inches(block)
            odd |= is_text
            values = np.where(np.isnan(inches), values.T, np.nan_to_num(values.T) + inches / 12).T
        if self.columns.unit is not None:
            self._apply_row_units(block, values, found.get("sigmas"), odd)
        found["marked"] = block.are_marked()
        kept = ~odd
        for index in np.flatnonzero(odd):
            kept[index] = self._is_reading(block.row(index), pairs[index], index == len(block) - 1)
        self._keep(found, values, kept)
        self.count += int(kept.sum()) * repeats
        limits.check(self.count, limits.READINGS, "readings", self.table.source.name)
        limits.check(len(self.ids.ids), limits.NODES, "points", self.table.source.name)

    def _keep(self, found: dict[str, Any], values: Array, kept: Mask) -> None:
        if values.shape[1] == 1 and kept.all():
            found["values"] = values[:, 0]
        else:
            # A row of repeats may have fewer than the others; only an empty one is a gap.
            present = ~np.isnan(values)
            present[~present.any(axis=1), 0] = True
            rows, repeats = np.nonzero(present & kept[:, None])
            found = {name: each[rows] for name, each in found.items()}
            found["values"] = values[rows, repeats]
        for name, each in found.items():
            self.parts[name].append(each)

    def _pairs(self, block: Block) -> Indices:
        start, end, joint = self.columns.start, self.columns.end, self.columns.joint
        if joint:
            names = [split_pair(cell, joint) for cell in block.columns(end).texts()]
            numbers = [
                [*map(self.ids.number, pair)] if len(pair) == 2 else [BLANK] * 2 for pair in names
            ]
            return np.array(numbers, dtype=np.int32)
        if start is None:
            owner = np.full(len(block), self.ids.number(OWNER), dtype=np.int32)
            return np.column_stack([owner, self.ids.numbers(block.columns(end))])
        return self.ids.numbers(block.columns(start, end)).reshape(-1, 2)

    def _inches(self, block: Block) -> tuple[Array, Mask]:
        assert self.columns.inches is not None
        reader = LengthReader(self.table, self.distances.marks, "in")
        return reader.read(block.columns(self.columns.inches), block.lines)

    def _apply_row_units(
        self, block: Block, values: Array, sigmas: Array | None, odd: Mask
    ) -> None:
        assert self.columns.unit is not None
        cells = block.columns(self.columns.unit)
        firsts, places = cells.distinct()
        for place, text in enumerate(cells[firsts].texts()):
            rows, unit = places == place, unit_named(text)
            if text and not unit and (rows & ~odd).any():
                line = int(block.lines[rows & ~odd][0])
                raise self.table.error(f"{quoted(text)} is no unit of length", "Correct it.", line)
            values[rows] = convert(values[rows], unit, self.unit)
            if sigmas is not None and self.sigmas.unit == self.unit:
                sigmas[rows] = convert(sigmas[rows], unit, self.unit)

    def _is_reading(self, row: Row, pair: Indices, is_last: bool) -> bool:
        """False for a row to pass over; a malformed one is refused."""
        table, columns = self.table, self.columns
        cells = [row.cell(at) for at in columns.distances]
        if not any(cell.strip("-–") for cell in row.cells) or self.records.is_aside(row):
            return False
        if row.cells[0].startswith(COMMENT_MARKS) and not all(map(is_number, cells)):
            return False
        if self._is_remark(row):
            return self._skip(row, "it is a line of text, not a reading")
        if len(row.cells) < self.needed:
            if is_last and self.count + row.line > _LONG_LOG:
                self.cut_short = row  # A logger that is switched off stops in mid-line.
                return False
            if table.separator not in ("space", "aligned", "tab") or pair.min() < 0:
                self._refuse_short(row)
        if UNCLOSED in pair:
            cause = "a name opens a quote that is not closed"
            raise table.error(cause, "Write the name out, with both quotes or none.", row.line)
        if columns.joint and pair.min() < 0:
            cause = f"{quoted(row.cell(columns.end))} is not two names"
            raise table.error(cause, "Join them as in the other rows.", row.line)
        if pair.max() < 0 and not any(map(is_number, cells)):
            return self._skip(row, "it names no point and has no distance")
        if pair.min() < 0:
            raise table.error("a point's name is blank", "Name both ends in every row.", row.line)
        self.records.check_width(row)
        named = [("distance", at) for at in (*columns.distances, columns.inches)]
        for role, at in [*named, ("sigma", columns.sigma)]:
            if at is not None and is_text(row.cell(at)):
                if row.cell(at).startswith(COMMENT_MARKS) and role == "sigma":
                    continue
                cause = f"the {role} {quoted(row.cell(at))} is not a number"
                raise table.error(cause, "Correct it, or leave the cell blank.", row.line)
        return True

    def _is_remark(self, row: Row) -> bool:
        """Whether a row is a subheading or a footnote, and not a reading that went wrong."""
        text = " ".join(row.cells).strip()
        if self.table.separator == "space":
            words = sum(map(is_text, row.cells))
            return (
                words > 3
                and row.used != self.records.width
                and not is_number(row.cell(self.needed - 1))
            )
        if row.filled > 1 or _LIKE_A_READING.match(text) or not is_text(text):
            return False
        known = any(text in self.records.columns[at].cells for at in (self.columns.end,))
        return not known and (" " in text or text.endswith(":"))

    def _skip(self, row: Row, reason: str) -> bool:
        self.skipped.append(SkippedRow(self.table.source.name, row.line, reason))
        return False

    def _refuse_short(self, row: Row) -> None:
        cells = "1 cell" if len(row.cells) == 1 else f"{len(row.cells)} cells"
        cause = f"the row has {cells}, but two points and a distance need {self.needed}"
        remedy = "Complete the row, with the separator of the others, or delete it."
        raise self.table.error(cause, remedy, row.line)

    def _commented_out(self, pairs: Indices, marked: Mask) -> Mask:
        """Of the rows like "#A,B,3.5", those in which "#A" is no id of its own."""
        if not marked.any() or 0 not in (self.columns.start, self.columns.end):
            return marked
        side = 0 if self.columns.start == 0 else 1
        names = self.ids.ids
        known = {names[node] for node in np.flatnonzero(np.bincount(pairs.ravel()))}
        elsewhere = np.bincount(pairs[:, 1 - side], minlength=len(names)) > 0
        is_comment = np.zeros(len(names), dtype=bool)
        for node in np.flatnonzero(np.bincount(pairs[marked, side])):
            bare = names[node].lstrip("#%/")
            is_comment[node] = names[node].startswith(COMMENT_MARKS) and bare in known
        return marked & (is_comment & ~elsewhere)[pairs[:, side]]

    def _final_ids(self, pairs: Indices) -> tuple[list[str], Indices]:
        """Drop the names of rows that were passed over, and undo a program's 7 to 7.0."""
        names = self.ids.ids
        sides = np.zeros((2, len(names)), dtype=bool)
        sides[0, pairs[:, 0]] = sides[1, pairs[:, 1]] = True
        used = sides.any(axis=0)
        kept = names if used.all() else [names[node] for node in np.flatnonzero(used)]
        renamed = as_whole_numbers(kept) or as_written_in_other_column(kept, sides[:, used])
        if used.all() and not renamed:
            return names, pairs
        final = IdTable()
        numbers = np.zeros(len(names), dtype=np.int32)
        numbers[used] = [*map(final.number, renamed or kept)]
        return final.ids, numbers[pairs]

    def _checked_sigmas(self, sigmas: Array, lines: Indices, usable: Mask) -> Array:
        negative = usable & (sigmas < 0) & (sigmas != -1)
        if negative.any():
            remedy = "Give a standard deviation, or leave the cell blank."
            raise self.table.error("the sigma is negative", remedy, int(lines[negative][0]))
        unknown = (sigmas <= 0) | np.isinf(sigmas)
        if count := int((unknown & usable).sum()):
            shown = listed(map(str, lines[unknown & usable]), count)
            self.table.note(
                f"a sigma of zero, -1 or infinity was taken as not stated, on line {shown}."
            )
        sigmas[unknown] = np.nan
        sigmas = np.sqrt(sigmas) if self.columns.is_variance else sigmas
        return convert(sigmas, self.sigmas.unit, self.unit)

    def _is_headed_squared(self) -> bool:
        header = self.records.header
        heading = header.cell(self.columns.distances[0]) if header else ""
        if parse_heading(heading).is_squared and not self.table.options.squared:
            self.table.note(f"{quoted(heading)} was read as squared distances.")
            return True
        return False
