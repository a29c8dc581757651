"""Whole reads, from sources to a network or to points, told to a journal as they go."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from edmstudio.formats.reading.distances.layouts import holds_points, plan_for
from edmstudio.formats.reading.distances.lists import OWNER
from edmstudio.formats.reading.distances.logs import Log, join_logs
from edmstudio.formats.reading.distances.names import holds_only_names, owners_of
from edmstudio.formats.reading.distances.readings import merge, renamed
from edmstudio.formats.reading.journal import Journal, listed, quoted
from edmstudio.formats.reading.options import OPTION_NAMED, ReadOptions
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
    parse_heading,
    vocabulary,
)
from edmstudio.formats.reading.values.ids import note_lookalikes
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points

_LARGEST_NAMES_FILE = 2**20
_MEASUREMENT_SHEETS = DISTANCE | vocabulary("measurements readings observations matrix messungen")
_ANCHOR_SHEETS = vocabulary("anchors anchor control known fixed festpunkte")
_POINT_SHEETS = vocabulary("truth true rough coordinates")


def load_network(sources: Sequence[Source], options: ReadOptions, journal: Journal) -> Network:
    """The measurements of all sources. One that holds only names supplies the others' names."""
    if len(sources) == 2 and options.names is None:
        for names, other in (sources, sources[::-1]):
            if _holds_only_names(names, journal):
                sources, options = [other], replace(options, names=names.name)
                break
    parts = []
    for index, source in enumerate(sources):
        journal.share = (index / len(sources), (index + 1) / len(sources))
        parts.append(_read_one(source, options, journal, len(sources)))
    logs = [part for part in parts if isinstance(part, Log)]
    lists = _with_owners([part for part in parts if isinstance(part, Network)])
    network = merge([*lists, *(join_logs(logs) if logs else ())], journal)
    if not len(network.distances):
        remedy = "Give at least one positive distance between two points."
        for first in network.skipped[:1]:
            cause = f"there is no usable reading (here, {first.reason})"
            raise InputError(cause, remedy, first.source, first.line)
        raise InputError("there is no usable reading", remedy, sources[0].name)
    note_lookalikes(network.ids, journal)
    return replace(network, notes=tuple(journal.notes))


def _read_one(source: Source, options: ReadOptions, journal: Journal, count: int) -> Network | Log:
    tables = open_tables(source, options, journal)
    table = _sheet(tables, "sheet", _MEASUREMENT_SHEETS, lambda each: plan_for(each, count))
    return plan_for(table, count).read()


def _with_owners(networks: list[Network]) -> list[Network]:
    """Name the node of each list that names only the other end."""
    logs = [at for at, network in enumerate(networks) if OWNER in network.ids[:1]]
    known = {name for network in networks for name in network.ids} - {OWNER} if logs else set()
    owners = owners_of([Source(networks[at].sources[0]) for at in logs], sorted(known))
    for at, owner in zip(logs, owners, strict=True):
        networks[at] = renamed(networks[at], [owner, *networks[at].ids[1:]])
    return networks


def load_anchors(
    network: Network,
    source: Source,
    options: ReadOptions,
    journal: Journal,
    hints: ReadOptions | None = None,
) -> Network:
    """The network with the anchors of a source. The journal's notes are added to its own."""
    table = _point_table(source, options, journal, hints, _ANCHOR_SHEETS)
    return _with_notes(with_anchors(_with_stated_unit(network, options), table), journal)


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
    tables = open_tables(source, options, journal, hints)
    table = _sheet(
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
    tables = open_tables(source, options, journal, hints)
    table = _sheet(tables, "delay_sheet", DELAY, lambda each: find_header(each, names_delays))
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
    return as_points(_point_table(source, options, journal, hints, _POINT_SHEETS), network)


def _point_table(
    source: Source,
    options: ReadOptions,
    journal: Journal,
    hints: ReadOptions | None,
    usual_names: frozenset[str],
) -> Table:
    tables = open_tables(source, options, journal, hints)
    return _sheet(tables, "anchor_sheet", usual_names, holds_points)


def _holds_only_names(source: Source, journal: Journal) -> bool:
    if source.content is not None or Path(source.name).stat().st_size > _LARGEST_NAMES_FILE:
        return False
    try:
        tables = open_tables(source, ReadOptions(), Journal(journal.progress, share=(0, 0)))
    except InputError:
        return False
    return all(map(holds_only_names, tables))


def _sheet(
    tables: list[Table], option: str, usual_names: frozenset[str], check: Callable[[Table], object]
) -> Table:
    """The sheet that an option names, else the only one that passes `check` or is named for it."""
    first = tables[0]
    if first.sheet is None:
        return first
    flag = OPTION_NAMED[option].flag
    stated = getattr(first.options, option)
    if stated:
        fitting = [table for table in tables if str(table.sheet).casefold() == stated.casefold()]
        fitting = fitting or [table for table in tables if str(table.sheet_number) == stated]
    else:
        fitting = [table for table in tables if _passes(check, table)] or tables[:1]
        named = [table for table in fitting if parse_heading(table.sheet).words & usual_names]
        if len(named) == 1 < len(fitting):
            others = _sheet_names([table for table in fitting if table not in named])
            first.note(f"sheet {_sheet_names(named)} was read, and not {others} ({flag}).", option)
            fitting = named
    table = fitting[0] if fitting else first
    table.preview.sheets = [str(each.sheet) for each in tables]
    table.preview.detected[option] = str(table.sheet)
    first.journal.previews.append(table.preview)
    if len(fitting) != 1:
        cause = "several sheets could be meant"
        cause = f"there is no filled sheet {quoted(stated)}" if stated else cause
        raise first.question(
            option, cause, f"Choose one of {_sheet_names(fitting or tables)} ({flag})."
        )
    return table


def _sheet_names(tables: list[Table]) -> str:
    return listed((quoted(str(table.sheet)) for table in tables), len(tables), 10)


def _passes(check: Callable[[Table], object], table: Table) -> bool:
    journal, table.journal = table.journal, Journal()
    try:
        return bool(check(table))
    except InputError:
        return False
    finally:
        table.journal = journal
