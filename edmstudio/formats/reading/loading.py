"""Whole reads, from sources to a network or to points, told to a journal as they go."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from edmstudio.formats.reading.control import (
    point_table,
    with_own_control,
    with_replacement_noted,
)
from edmstudio.formats.reading.distances.grids.node_logs import Log, join_logs
from edmstudio.formats.reading.distances.layouts import (
    GridPlan,
    ListPlan,
    WidePlan,
    holds_points,
    plan_for,
)
from edmstudio.formats.reading.distances.lists.logged_anchors import control_of
from edmstudio.formats.reading.distances.names import holds_only_names
from edmstudio.formats.reading.distances.readings import merge
from edmstudio.formats.reading.distances.tags import with_owners
from edmstudio.formats.reading.field_sheet import sections_of
from edmstudio.formats.reading.journal import HoldsPoints, Journal, Question
from edmstudio.formats.reading.made import MadeTable
from edmstudio.formats.reading.opening import choose_table, format_of, is_aside, open_source
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.points.anchoring import (
    as_points,
    with_anchors,
    with_delays,
    with_heights,
)
from edmstudio.formats.reading.points.delay_columns import names_delays
from edmstudio.formats.reading.points.height_columns import names_heights
from edmstudio.formats.reading.text.records import find_header
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table, open_tables
from edmstudio.formats.reading.values.headings import (
    DELAY,
    DEPTH,
    DISTANCE,
    HEIGHT,
    vocabulary,
)
from edmstudio.formats.reading.values.ids import note_lookalikes
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points, SkippedRow

_LARGEST_NAMES_FILE = 2**20
_MEASUREMENT_SHEETS = DISTANCE | vocabulary(
    "measurements readings observations matrix messungen edm links edges"
)
_ANCHOR_SHEETS = vocabulary("anchors anchor control known fixed festpunkte")
_POINT_SHEETS = vocabulary("truth true rough coordinates")


def load_network(sources: Sequence[Source], options: ReadOptions, journal: Journal) -> Network:
    """The measurements of all sources. One that holds only names supplies the others' names."""
    if len(sources) == 2 and options.names is None:
        for names, other in (sources, sources[::-1]):
            if _holds_only_names(names, journal):
                sources, options = [other], replace(options, names=names.name)
                break
    parts: list[Network | Log] = []
    made: list[MadeTable] = []
    for index, source in enumerate(sources):
        journal.share = (index / len(sources), (index + 1) / len(sources))
        table = _measurement_table(source, options, journal, len(sources))
        if isinstance(table, MadeTable):
            made.append(table)
            for note in table.extras.notes:
                table.note(note)
        if sheet := sections_of(table):
            parts.append(filled := sheet.read())
            made += sheet.control(filled)
        elif not isinstance(table, MadeTable) or table.count:
            plan = _plan(table, len(sources))
            parts.append(plan.read())
            if isinstance(plan, ListPlan) and plan.columns.place:
                made.append(control_of(plan.records, plan.columns.end, plan.columns.place))
    if not parts:
        raise _no_distances(made[0])
    logs = [part for part in parts if isinstance(part, Log)]
    lists = with_owners([part for part in parts if isinstance(part, Network)], len(parts), journal)
    network = merge([*lists, *(join_logs(logs) if logs else ())], journal)
    network = _with_extras(network, made) if made else network
    if not len(network.distances):
        raise _none_usable(sources[0].name, network.skipped)
    note_lookalikes(network.ids, journal)
    network = with_own_control(network, made, journal)
    return replace(network, notes=tuple(journal.notes))


def _measurement_table(source: Source, options: ReadOptions, journal: Journal, count: int) -> Table:
    def may_hold_distances(table: Table) -> bool:
        return not is_aside(table) and bool(sections_of(table) or _plan(table, count))

    tables = open_source(source, options, journal)
    # To mathematicians the matrix is D.
    usual = _MEASUREMENT_SHEETS | ({"d"} if isinstance(tables[0], MadeTable) else set())
    return choose_table(tables, "sheet", usual, may_hold_distances)


class _FormatsPlan(NamedTuple):
    read: Callable[[], Network]


def _plan(table: Table, count: int) -> _FormatsPlan | ListPlan | GridPlan | WidePlan:
    if isinstance(table, MadeTable) and table.read:
        return _FormatsPlan(table.read)
    return plan_for(table, count)


def _none_usable(name: str, skipped: Sequence[SkippedRow]) -> InputError:
    cause, remedy = (
        "there is no usable reading",
        "Give at least one positive distance between two points.",
    )
    for first in skipped[:1]:
        return InputError(f"{cause} (here, {first.reason})", remedy, first.source, first.line)
    return InputError(cause, remedy, name)


def _no_distances(table: MadeTable) -> InputError:
    name = table.source.name
    if table.extras.skipped:
        return _none_usable(name, table.extras.skipped)
    if table.extras.positions:
        remedy = "Open it together with a file of distances."
        return HoldsPoints("the file holds coordinates, but no distances", remedy, name)
    remedy = "If it is of another format than it was read as, name that (--input-format)."
    return Question("the file holds no distances", remedy, name).about("input_format")


def _with_extras(network: Network, tables: list[MadeTable]) -> Network:
    extras = [table.extras for table in tables]
    skipped = [*network.skipped, *(row for each in extras for row in each.skipped)]
    order = {name: at for at, name in enumerate(network.sources)}
    used = [*network.used_columns, *(name for each in extras for name in each.used)]
    unused = [*network.unused_columns, *(name for each in extras for name in each.unused)]
    return replace(
        network,
        skipped=tuple(sorted(skipped, key=lambda row: (order.get(row.source, 0), row.line))),
        used_columns=tuple(dict.fromkeys(used)),
        unused_columns=tuple(dict.fromkeys(unused)),
    )


def load_anchors(
    network: Network,
    source: Source,
    options: ReadOptions,
    journal: Journal,
    hints: ReadOptions | None = None,
) -> Network:
    """The network with the anchors of a source. The journal's notes are added to its own."""
    table = find_point_table(source, options, journal, True, hints)
    anchored = with_anchors(_with_stated_unit(network, options), table)
    anchored = with_replacement_noted(network, anchored, source.short_name, journal)
    return _with_notes(anchored, journal)


def load_heights(
    network: Network,
    source: Source,
    options: ReadOptions,
    journal: Journal,
    hints: ReadOptions | None = None,
) -> Network:
    """The network with the heights of a source, beside those that it has of other points.

    Load the anchors first: they settle the unit of heights that state none. The journal's notes are
    added to the network's own.
    """
    if hints:
        options = replace(
            options,
            height_sheet=options.height_sheet or hints.height_sheet,
            skip_unknown_anchors=options.skip_unknown_anchors or hints.skip_unknown_anchors,
        )
    tables = open_source(source, options, journal, hints)
    table = choose_table(
        tables, "height_sheet", HEIGHT | DEPTH, lambda each: find_header(each, names_heights)
    )
    return _with_notes(with_heights(_with_stated_unit(network, options), table), journal)


def load_delays(
    network: Network,
    source: Source,
    options: ReadOptions,
    journal: Journal,
    hints: ReadOptions | None = None,
) -> Network:
    """The network with the known delays of a source, beside those that it has of other devices.

    As for `load_heights`, load the anchors first.
    """
    if hints:
        options = replace(options, delay_sheet=options.delay_sheet or hints.delay_sheet)
    tables = open_source(source, options, journal, hints)
    table = choose_table(tables, "delay_sheet", DELAY, lambda each: find_header(each, names_delays))
    return _with_notes(with_delays(_with_stated_unit(network, options), table), journal)


def _with_stated_unit(network: Network, options: ReadOptions) -> Network:
    return replace(network, unit=options.unit) if options.unit and not network.unit else network


def _with_notes(network: Network, journal: Journal) -> Network:
    return replace(network, notes=tuple(dict.fromkeys([*network.notes, *journal.notes])))


def load_points(
    network: Network | None,
    source: Source,
    options: ReadOptions,
    journal: Journal,
    hints: ReadOptions | None = None,
) -> Points:
    """True or rough positions for a network."""
    return as_points(find_point_table(source, options, journal, False, hints), network)


def find_point_table(
    source: Source,
    options: ReadOptions,
    journal: Journal,
    is_control: bool,
    hints: ReadOptions | None = None,
) -> Table:
    usual_names = _ANCHOR_SHEETS if is_control else _POINT_SHEETS
    tables = open_source(source, options, journal, hints)
    table = choose_table(tables, "anchor_sheet", usual_names, _holds_points)
    if not isinstance(table, MadeTable) or not (table.extras.positions or not table.count):
        return table
    if not (points := table.extras.control if is_control else table.extras.whole_positions()):
        cause = "the file holds no fixed point" if is_control else "the file holds no coordinates"
        raise table.error(cause, "Give a table of id, x and y.")
    own = point_table(table, points, options)
    own.preview.detected["input_format"] = table.preview.detected["input_format"]
    journal.previews[-1] = own.preview
    return own


def _holds_points(table: Table) -> bool:
    """An array has no header, and is known by its shape."""
    if isinstance(table, MadeTable) and not table.preview.header:
        return not table.read and len(table.rows[0].cells) in (2, 3, 4)
    return holds_points(table)


def _holds_only_names(source: Source, journal: Journal) -> bool:
    if source.content is not None or Path(source.name).stat().st_size > _LARGEST_NAMES_FILE:
        return False
    try:
        if not format_of(source, ReadOptions()).is_table:
            return False
        tables = open_tables(source, ReadOptions(), Journal(journal.progress, share=(0, 0)))
    except InputError:
        return False
    return all(map(holds_only_names, tables))
