"""Read a list: a row for each reading."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.distances.flags import Flags
from edmstudio.formats.reading.distances.lists.bounds import middles
from edmstudio.formats.reading.distances.lists.columns import ListColumns
from edmstudio.formats.reading.distances.lists.end_heights import EndHeights
from edmstudio.formats.reading.distances.lists.joined_names import split_pair
from edmstudio.formats.reading.distances.lists.mended_names import undated, without_dittos
from edmstudio.formats.reading.distances.lists.odd_rows import OddRows
from edmstudio.formats.reading.distances.readings import checked_sigmas, is_usable, network_of
from edmstudio.formats.reading.distances.tags import OWNER, kept_apart
from edmstudio.formats.reading.distances.usage import with_usage
from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import COMMENT_MARKS, Records, unit_above
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.formats.reading.values.ids import (
    BLANK,
    IdTable,
    as_whole_numbers,
    as_written_in_other_column,
)
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.quantities import Device, device_named
from edmstudio.formats.reading.values.units import FINE_UNITS, convert, unit_named
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices, Mask


def read_list(records: Records, columns: ListColumns) -> Network:
    return _ListReader(records, columns).read()


class _ListReader:
    """Rows in good order are read a block at a time; each odd one is then looked at alone."""

    def __init__(self, records: Records, columns: ListColumns) -> None:
        self.records, self.columns, self.table = records, columns, records.table
        self.ids = IdTable()
        self.odd_rows, self.flags = OddRows(records, columns), Flags(records)
        self.parts: dict[str, list[Any]] = defaultdict(list)
        self.count = 0
        roles = {"from": columns.start, "to": columns.end, "distance": columns.distances[0]}
        roles |= {"sigma": columns.sigma, "time": columns.time.at[-1] if columns.time else None}
        self.table.preview.roles = {role: at for role, at in roles.items() if at is not None}
        sample = [cell for at in columns.distances for cell in records.columns[at].cells]
        sigmas = [] if columns.sigma is None else records.columns[columns.sigma].cells
        self.distances = LengthReader.for_sample(self.table, sample, self._stated_unit(), sigmas)
        self.unit = self.distances.unit
        if columns.sigma is not None:
            unit = records.unit_of(columns.sigma) or self.unit
            self.sigmas = LengthReader.aside(self.table, sigmas, unit, sample)
            self._check_sigma_unit()
        self.heights = EndHeights(records, columns, self.unit)
        for end in self.heights.columns:
            self.table.preview.roles[("from z", "to z")[end.side]] = end.at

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
            if self.sigmas.unit in FINE_UNITS:
                raise self.table.question("unit", cause, "Set the distances' unit (--unit).")
            self.unit = self.sigmas.unit

    def read(self) -> Network:
        rows = self.table.line_count - self.records.first_line + 1
        limits.check(rows, limits.READINGS, "rows of readings", self.table.source.name)
        for block in self.table.blocks(self.records.first_line):
            self._add(block)
        self.odd_rows.check_share(self.count)
        if not self.count and not self.flags.reasons[1:]:
            header = self.records.header
            cause = "there is no reading under the header" if header else "there is no reading"
            line = header.line if header else self.records.first_line
            raise self.table.error(cause, "Add rows of from, to and distance.", line)
        joined = {name: np.concatenate(self.parts.pop(name)) for name in list(self.parts)}
        is_comment = self._commented_out(joined["pairs"], joined.pop("marked"))
        if is_comment.any():
            for line in dict.fromkeys(joined["lines"][is_comment].tolist()):
                self.odd_rows.skip(line, "it is commented out")
            joined = {name: values[~is_comment] for name, values in joined.items()}
        pairs = without_dittos(self.table, self.ids.ids, joined["pairs"], joined["lines"])
        ids, pairs = self._final_ids(pairs)
        if "faults" in joined:  # Their points stay, as those of other skipped readings do.
            failed = joined["faults"] > 0
            for line, fault in zip(joined["lines"][failed], joined["faults"][failed], strict=True):
                self.odd_rows.skip(int(line), self.flags.reasons[fault])
            pairs, joined = pairs[~failed], {name: each[~failed] for name, each in joined.items()}
        (values, sigmas), lines = self._distances_and_sigmas(joined, pairs), joined["lines"]
        start, end = self._device(self.columns.start), self._device(self.columns.end)
        if self.columns.start is not None:
            ids, pairs = kept_apart(self.table, ids, pairs, values, start != end)
        network = network_of(
            self.table, ids, pairs, values, lines, self.unit, sigmas,
            squared=self._is_headed_squared(), skipped=self.odd_rows.skipped(),
            time=self.columns.time, stamps=joined.get("stamps"), is_log=bool(self.columns.time),
        )  # fmt: skip
        if self.heights.columns:
            network = self.heights.added_to(network, pairs, joined["heights"], lines)
        if self.columns.start is None and end == "tag":
            network = replace(network, pairs=network.pairs[:, ::-1].copy())
        return with_usage(network, self.records, self._roles())

    def _add(self, block: Block) -> None:
        self.odd_rows.expect_more()
        pairs = self._pairs(block)
        values, odd = self._values(block)
        odd |= (pairs[:, 0] < 0) | (pairs[:, 1] < 0) | (block.counts < self.odd_rows.needed)
        if block.counts.max() > self.records.width:
            extra, rows, _ = block.from_column(self.records.width)
            odd[rows[extra.sizes > 0]] = True
        found: dict[str, Any] = {
            "pairs": pairs,
            "lines": block.lines.astype(np.int32),
            "marked": block.are_marked(),
        }
        if (sigma := self.columns.sigma) is not None:
            found["sigmas"], are_text = self.sigmas.read(block.columns(sigma), block.lines)
            odd |= are_text
            if self.table.separator == "space":
                # Spaces do not show which cell is blank: a lone number may be the sigma.
                widest = np.nan_to_num(found["sigmas"]).max()
                values[(block.counts <= sigma) & (values[:, 0] <= widest)] = np.nan
        if self.columns.time:
            found["stamps"] = self.columns.time.stamps(block)
        if self.heights.columns:
            found["heights"] = self.heights.read(block)
        if self.columns.unit is not None:
            self._apply_row_units(block, [values, *self._in_row_units(found)], odd)
        if self.columns.are_bounds:
            values, found["uppers"] = values[:, :1], values[:, 1]
        kept = ~odd
        if self.columns.flags:
            faults = found["faults"] = self.flags.read(block, self.columns.flags)
            for at in np.flatnonzero(odd & (faults > 0)).tolist():  # It may hold anything.
                self.odd_rows.skip(int(block.lines[at]), self.flags.reasons[faults[at]])
                odd[at] = False
        for at in np.flatnonzero(odd).tolist():
            kept[at] = self.odd_rows.is_reading(block, at, pairs[at])
        self._keep(found, values, kept)
        self.count += int(kept.sum()) * values.shape[1]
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

    def _values(self, block: Block) -> tuple[Array, Mask]:
        """The distances, as (rows, repeats), and the rows that have text among them."""
        shape = len(block), len(self.columns.distances)
        cells = block.columns(*self.columns.distances)
        values, are_text = self.distances.read(cells, np.repeat(block.lines, shape[1]))
        if self.columns.inches is not None:
            reader = LengthReader(self.table, self.distances.marks, "in")
            inches, more_text = reader.read(block.columns(self.columns.inches), block.lines)
            values = np.where(np.isnan(inches), values, np.nan_to_num(values) + inches / 12)
            are_text |= more_text
        return values.reshape(shape), np.logical_or.reduce(are_text.reshape(shape).T)

    def _in_row_units(self, found: dict[str, Any]) -> list[Array]:
        """The lengths beside the distances that have no unit of their own."""
        has_lengths = "sigmas" in found and not self.columns.sigma_share
        lengths = [found["sigmas"]] if has_lengths and self.sigmas.unit == self.unit else []
        if "heights" in found and not self.heights.has_own_unit:
            lengths.append(found["heights"])
        return lengths

    def _apply_row_units(self, block: Block, lengths: list[Array], odd: Mask) -> None:
        assert self.columns.unit is not None
        cells = block.columns(self.columns.unit)
        firsts, places = cells.distinct()
        for place, text in enumerate(cells[firsts].texts()):
            rows, unit = places == place, unit_named(text)
            if text and not unit and (rows & ~odd).any():
                line = int(block.lines[rows & ~odd][0])
                raise self.table.error(f"{quoted(text)} is no unit of length", "Correct it.", line)
            for values in lengths:
                values[rows] = convert(values[rows], unit, self.unit)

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
        renamed = renamed or (undated(self.table, kept) if self.columns.joint else None)
        if used.all() and not renamed:
            return names, pairs
        final = IdTable()
        numbers = np.zeros(len(names), dtype=np.int32)
        numbers[used] = [*map(final.number, renamed or kept)]
        return final.ids, numbers[pairs]

    def _distances_and_sigmas(
        self, joined: dict[str, Any], pairs: Indices
    ) -> tuple[Array, Array | None]:
        columns, values, lines = self.columns, joined["values"], joined["lines"]
        if columns.are_bounds:
            return middles(self.table, values, joined["uppers"], lines)
        if columns.sigma is None:
            return values, None
        sigmas = checked_sigmas(self.table, joined["sigmas"], lines, is_usable(pairs, values))
        if columns.sigma_share:
            return values, sigmas * columns.sigma_share * values
        sigmas = np.sqrt(sigmas) if columns.is_variance else sigmas
        return values, convert(sigmas, self.sigmas.unit, self.unit)

    def _device(self, at: int | None) -> Device | None:
        header = self.records.header
        return device_named(parse_heading(header.cell(at))) if header and at is not None else None

    def _roles(self) -> dict[int, str]:
        columns, time = self.columns, self.columns.time
        start, end = self._device(columns.start), self._device(columns.end)
        sigma = "the variance" if columns.is_variance else "the sigma"
        roles: dict[Any, str] = {
            **dict.fromkeys(time.at if time else (), time.role if time else ""),
            **dict.fromkeys(columns.distances, "the distance"),
            **{flag.at: "a flag" for flag in columns.flags},
            **{at: f"the anchor's {axis}" for at, axis in zip(columns.place, "xyz", strict=False)},
            columns.start: f"the {start}" if start else "the first point",
            columns.end: f"the {end}" if end else "the other point",
            columns.sigma: f"{sigma}, a share of the distance" if columns.sigma_share else sigma,
            columns.inches: "its inches",
            columns.unit: "the unit",
        }
        if columns.joint:
            roles[columns.end] = "both points"
        if columns.are_bounds:
            roles |= zip(columns.distances, ("the lower bound", "the upper bound"), strict=True)
        for each in self.heights.columns if self.heights.readers else ():
            roles[each.at] = "a point's depth" if each.is_depth else "a point's height"
        return {at: role for at, role in roles.items() if at is not None}

    def _is_headed_squared(self) -> bool:
        header = self.records.header
        heading = header.cell(self.columns.distances[0]) if header else ""
        if parse_heading(heading).is_squared and not self.table.options.squared:
            self.table.note(f"{quoted(heading)} was read as squared distances.")
            return True
        return False
