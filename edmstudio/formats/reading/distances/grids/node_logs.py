"""Read one log for each node: a row for each round, and a column for each other node."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edmstudio.formats.reading.distances.grids.cells import Frame, Grid
from edmstudio.formats.reading.distances.grids.frames import assumed_frame, frame_at
from edmstudio.formats.reading.distances.grids.matrices import check_row_lengths, read_numbers
from edmstudio.formats.reading.distances.names import (
    distinctive_parts,
    name_within,
    names_for,
    owners_of,
)
from edmstudio.formats.reading.distances.readings import network_of
from edmstudio.formats.reading.distances.time_columns import TimeColumns, find_time
from edmstudio.formats.reading.distances.usage import records_of, with_grid_usage
from edmstudio.formats.reading.journal import Question, quoted
from edmstudio.formats.reading.text.records import Column
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import DISTANCE, TIME, parse_heading
from edmstudio.formats.reading.values.ids import IdTable
from edmstudio.formats.reading.values.times import Stamps
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices


@dataclass(frozen=True)
class Log:
    table: Table
    grid: Grid
    frame: Frame
    time: TimeColumns | None
    stamps: Stamps | None
    """One for each row of the grid."""

    @property
    def headings(self) -> list[str]:
        return self.frame.column_labels


def log_frame(table: Table) -> Frame:
    """The frame of a log, without a first column of times or round numbers."""
    frame = assumed_frame(table)
    start = next(at for at, row in enumerate(table.rows) if row.line >= frame.first_line)
    first = Column([row.cell(frame.first_column) for row in table.rows[start:]])
    heading = parse_heading(next(iter(frame.column_labels), ""))
    steady = first.is_rising and len(first.cells) > 9
    if (
        heading.words & TIME
        or first.is_clock
        or steady
        or (first.is_counter and len(first.cells) > 2)
    ):
        frame = frame_at(table, start, frame.first_column + 1)
    return replace(frame, label_column=None)


def read_log(table: Table, frame: Frame) -> Log:
    grid = read_numbers(table, frame)
    check_row_lengths(table, grid, len(frame.column_labels))
    time = _time_before(table, frame)
    if not time:
        return Log(table, grid, frame, None, None)
    blocks = table.blocks(frame.first_line)
    stamps = [time.stamps(block[np.isin(block.lines, grid.lines)]) for block in blocks]
    return Log(table, grid, frame, time, np.concatenate(stamps))


def _time_before(table: Table, frame: Frame) -> TimeColumns | None:
    """The time among the columns to the left of the ranges."""
    records = records_of(table, frame)
    cells = frame.header.cells if frame.header else ["time"] * records.width
    ranges = range(frame.first_column, records.width)
    return find_time(records, [*map(parse_heading, cells)], ranges)


def join_logs(logs: Sequence[Log]) -> list[Network]:
    """Each log's readings, once it is known whose log it is and whose each column is."""
    first = logs[0]
    sources = [log.table.source for log in logs]
    if all(log.headings for log in logs) and first.table.options.names is None:
        headings = sorted({heading for log in logs for heading in log.headings})
        names = dict(zip(headings, _named_in(headings, owners_of(sources)), strict=True))
        columns = [[names[heading] for heading in log.headings] for log in logs]
        owners = owners_of(sources, names.values())
        return [_network(*each) for each in zip(logs, owners, columns, strict=True)]
    width = max(log.grid.width for log in logs)
    if stated := names_for(first.table, width):
        owners = owners_of(sources, stated)
    elif width == len(logs):
        owners = owners_of(sources)
        stated = [owners[at] for at in np.argsort(_own_columns(logs))]
    else:
        raise _whose(first, f"there are {width} columns for {len(logs)} logs")
    for log, owner in zip(logs, owners, strict=True):
        if owner not in stated and len(logs) == width:
            raise _whose(
                log, f"the file's name, {quoted(log.table.source.stem)}, holds no node's name"
            )
    return [_network(log, owner, stated) for log, owner in zip(logs, owners, strict=True)]


def _named_in(headings: list[str], owners: list[str]) -> list[str]:
    """The nodes of headings like "range_A (m)"."""
    worded = all(
        parse_heading(each).words & DISTANCE or parse_heading(each).unit for each in headings
    )
    parts = distinctive_parts(headings) if worded else headings
    return [
        part if part in owners or not worded else name_within(heading, owners) or part
        for heading, part in zip(headings, parts, strict=True)
    ]


def _whose(log: Log, cause: str) -> Question:
    remedy = (
        "Open the logs of all nodes together, or list the columns' nodes in a file (--names). If "
        "they are a tag's ranges to anchors, say so (--layout wide)."
    )
    return log.table.question("names", f"{cause}, so whose each column is cannot be told", remedy)


def _network(log: Log, owner: str, columns: list[str]) -> Network:
    ids, grid = IdTable(), log.grid
    nodes = np.array([*map(ids.number, columns)], dtype=np.int32)
    pairs = np.column_stack([np.full(len(grid.values), ids.number(owner)), nodes[grid.columns]])
    network = network_of(
        log.table, ids.ids, pairs, grid.values, grid.lines[grid.rows], grid.unit,
        time=log.time, stamps=None if log.stamps is None else log.stamps[grid.rows],
    )  # fmt: skip
    roles = dict.fromkeys(log.time.at, log.time.role) if log.time else {}
    return with_grid_usage(network, records_of(log.table, log.frame), log.frame, grid.width, roles)


def _own_columns(logs: Sequence[Log]) -> Indices:
    """Each log's own column: it is empty there, and what two nodes say of each other agrees."""
    count = len(logs)
    ranges = np.full((count, count), np.nan)
    for at, log in enumerate(logs):
        usable = (log.grid.values > 0) & (log.grid.values < np.inf)
        for column in np.flatnonzero(np.bincount(log.grid.columns[usable])):
            values = log.grid.values[usable & (log.grid.columns == column)]
            ranges[at, column] = np.log(np.median(values))
    own = _least_disagreement(ranges)
    if own is None:
        raise _whose(logs[0], "the logs fit their columns in no way, or in more than one")
    return own


def _least_disagreement(ranges: Array) -> Indices | None:
    """The own column of each log, or None if no assignment is clearly the best.

    `ranges[log, column]` is the logarithm of a distance. The fullest log tries each of its empty
    columns; the others are assigned against it, and then against each other until nothing moves.
    """
    from scipy.optimize import linear_sum_assignment

    count = len(ranges)
    barred = np.where(np.isnan(ranges), 0.0, 1e6)

    def costs(logs: Indices, columns: Indices) -> Array:
        """[log, column]: its disagreement with these logs, were it the owner of that column."""
        total = barred.copy()
        for log, column in zip(logs, columns, strict=True):
            there, back = ranges[:, column, None], ranges[None, log, :]
            one_sided = np.isnan(there) != np.isnan(back)
            gaps = np.where(one_sided, 0.2, np.nan_to_num(np.minimum(np.abs(there - back), 0.5)))
            gaps[log] = 0
            total += gaps
        return total

    everyone = np.arange(count)
    start = int(np.argmin(np.isnan(ranges).sum(axis=1)))
    found: dict[tuple[int, ...], float] = {}
    for column in np.flatnonzero(np.isnan(ranges[start])):
        first = costs(everyone[[start]], everyone[[column]])
        first[start, everyone != column] = 1e6
        own = linear_sum_assignment(first)[1]
        for _ in range(10):
            table = costs(everyone, own)
            found[tuple(own)] = float(table[everyone, own].sum())
            own = linear_sum_assignment(table)[1]
            if tuple(own) in found:
                break
    if not found:
        return None
    best = np.array(min(found, key=found.__getitem__))
    table = costs(everyone, best)
    moved = table[:, best] - table[everyone, best][:, None]
    swaps = (moved + moved.T)[np.triu_indices(count, 1)]
    heard = max(int((~np.isnan(ranges)).sum()), 1)
    fits = found[tuple(best)] / heard < 0.2
    return best if fits and (swaps > 0.02).all() else None
