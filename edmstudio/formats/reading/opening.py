"""From a source to the one table in it that is wanted, whatever its format."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from edmstudio.formats.reading.formats import (
    FORMAT_NAMED,
    SHAPING_OPTIONS,
    START_BYTES,
    Format,
    loaded,
    recognised,
)
from edmstudio.formats.reading.journal import Journal, Preview, Row, listed, quoted
from edmstudio.formats.reading.made import MadeTable
from edmstudio.formats.reading.options import OPTION_NAMED, ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import parse_heading, vocabulary
from edmstudio.network.errors import InputError

_TRUTH = vocabulary("truth true gt")
_SHOWN_LINES = 500


def _start(source: Source) -> bytes:
    with source.open() as stream:
        return stream.read(START_BYTES)


def format_of(source: Source, options: ReadOptions) -> Format:
    if options.input_format:
        return FORMAT_NAMED[options.input_format]
    return recognised(_start(source))


def open_source(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None = None
) -> list[Table]:
    """Every table of a source. If that fails, the journal still gets a preview of its text."""
    form, shown = format_of(source, options), len(journal.previews)
    idle = [name for name in SHAPING_OPTIONS if name not in form.options and getattr(options, name)]
    if idle and not form.is_table:
        flags = ", ".join(OPTION_NAMED[name].flag for name in idle)
        journal.note(
            f"{source.short_name} is {form.label}, to which some options cannot apply ({flags})."
        )
        options = replace(options, **{name: getattr(ReadOptions, name) for name in idle})
    try:
        tables: list[Table] = loaded(form.reader)(source, options, journal, hints)
    except InputError:
        if not form.is_table and isinstance(form.sign, str):
            lines = _start(source).replace(b"\0", b"").decode(errors="replace").splitlines()
            rows = (Row(number, [line]) for number, line in enumerate(lines, 1))
            journal.previews.append(Preview(source.name, list(islice(rows, _SHOWN_LINES))))
        raise
    finally:
        for preview in journal.previews[shown:]:
            preview.detected["input_format"] = form.name
    for table in tables:
        table.preview.detected["input_format"] = form.name
        if isinstance(table, MadeTable):
            table.hints = hints or table.hints
    return tables


def choose_table(
    tables: list[Table], option: str, usual_names: frozenset[str], check: Callable[[Table], object]
) -> Table:
    """The sheet that an option names, else the only one that passes `check` or is named for it."""
    first = tables[0]
    if first.sheet is None:
        if isinstance(first, MadeTable):
            first.journal.previews.append(first.preview)
        return first
    flag, stated = OPTION_NAMED[option].flag, getattr(first.options, option)
    part = FORMAT_NAMED[first.preview.detected["input_format"]].part
    if stated:
        fitting = [table for table in tables if table.sheet == stated]
        fitting = fitting or [t for t in tables if str(t.sheet).casefold() == stated.casefold()]
        fitting = fitting or [table for table in tables if str(table.sheet_number) == stated]
    else:
        fitting = [table for table in tables if _passes(check, table)]
        fitting = fitting or [min(tables, key=is_aside)]
        named = [table for table in fitting if _is_named(table, usual_names)]
        if len(named) == 1 < len(fitting):
            others = _names([table for table in fitting if table not in named])
            first.note(f"{part} {_names(named)} was read, and not {others} ({flag}).", option)
            fitting = named
    table = fitting[0] if fitting else first
    table.preview.sheets = [str(each.sheet) for each in tables]
    table.preview.detected[option] = str(table.sheet)
    first.journal.previews.append(table.preview)
    if len(fitting) != 1:
        cause = f"several {part}s could be meant"
        cause = f"there is no filled {part} {quoted(stated)}" if stated else cause
        raise first.question(option, cause, f"Choose one of {_names(fitting or tables)} ({flag}).")
    return table


def is_aside(table: Table) -> bool:
    return isinstance(table, MadeTable) and table.extras.is_aside


def _is_named(table: Table, usual_names: frozenset[str]) -> bool:
    """Beside noisy distances, a simulation saves the true ones, which are no measurements."""
    words = parse_heading(table.sheet).words
    return bool(words & usual_names) and not (words & _TRUTH and usual_names.isdisjoint(_TRUTH))


def _names(tables: list[Table]) -> str:
    return listed((quoted(str(table.sheet)) for table in tables), len(tables), 10)


def _passes(check: Callable[[Table], object], table: Table) -> bool:
    journal, table.journal = table.journal, Journal()
    try:
        return bool(check(table))
    except InputError:
        return False
    finally:
        table.journal = journal
