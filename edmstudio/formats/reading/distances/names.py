"""Names for the nodes of a table that has none: from a file of names, or from files' names."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

from edmstudio.formats.reading.journal import Journal, Question, Row, quoted
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.records import Column
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table, open_tables
from edmstudio.formats.reading.values.headings import FROM, ID, parse_heading
from edmstudio.formats.reading.values.ids import composed
from edmstudio.formats.reading.values.numbers import is_text

_SEVERAL_CELLS = re.compile(r'[;"]|,\S|^\d+ \D')


def names_for(table: Table, count: int) -> list[str] | None:
    """The `count` names of the option `names`, if it is given."""
    if table.options.names is None:
        return None
    source = Source.from_path(table.options.names)
    journal = Journal(notes=table.journal.notes)
    counts = []
    # A name may hold spaces and commas, so the count decides how the lines are cut.
    for separator in ("tab", "semicolon", "comma", "space"):
        listing = open_tables(source, ReadOptions(separator=separator), journal, table.options)[0]
        rows = [block.row(at) for block in listing.blocks(1) for at in range(len(block))]
        names = _names_in([row for row in rows if row.used], count)
        if len(names) == count and not all(map(_SEVERAL_CELLS.search, names)):
            _check_distinct(names, source)
            return names
        counts.append(len(names))
    cause = f"the file holds {max(counts)} names, but {table.source.short_name} has {count} points"
    remedy = "List one name for each point, in the table's order (--names)."
    raise Question(cause, remedy, source.name).about("names")


def _names_in(rows: list[Row], count: int) -> list[str]:
    if len(rows) == 1:
        return [cell for cell in rows[0].cells if cell]
    first = rows[0]
    is_header = not first.cells[0] or first.cells[0].casefold() in ("name", "names", "id", "label")
    if is_header or (len(rows) == count + 1 and _may_be_header(first, rows[1])):
        rows = rows[1:]
    width = max(row.used for row in rows)
    columns = [Column([row.cell(at) for row in rows]) for at in range(width)]
    complete = [column for column in columns if all(column.cells)]
    texts = [column for column in complete if not column.is_numeric]
    wholes = [column for column in complete if column.is_whole and not column.is_counter]
    return (texts or wholes or columns)[0].cells


def _may_be_header(first: Row, second: Row) -> bool:
    """R heads an unnamed column with x or V1, and pandas with 0."""
    unnamed = first.cells in (["x"], ["V1"]) or (first.cells == ["0"] and is_text(second.cells[0]))
    headings = [parse_heading(cell) for cell in re.split("[,;]", ",".join(first.cells))]
    named = any(each.is_only(ID | FROM) and not each.number for each in headings)
    return unnamed or named or first.used < second.used


def _check_distinct(names: list[str], source: Source) -> None:
    seen = set()
    for name in map(composed, names):
        if name in seen or not name:
            cause = f"the name {quoted(name)} is given twice" if name else "a name is blank"
            raise Question(cause, "Give each point its own name.", source.name).about("names")
        seen.add(name)


def holds_only_names(table: Table) -> bool:
    """Whether a table is one column of words, perhaps numbered."""
    rows = table.rows[1:] or table.rows
    if table.separator == "space" and not Column([row.cells[0] for row in rows]).is_counter:
        return all(is_text(cell) for row in rows for cell in row.cells)
    numbered = Column([row.cells[0] for row in rows]).is_counter
    return all(row.used == 1 + numbered and is_text(row.cells[row.used - 1]) for row in rows)


def distinctive_parts(texts: Sequence[str]) -> list[str]:
    """Each text without the words with which all begin and end: "log_A_raw" gives "A"."""
    if len(texts) < 2:
        return list(texts)
    words = [re.findall(r"[^\W_]+|[\W_]+", text) for text in texts]
    start = _shared_start(words)
    end = _shared_start([each[start:][::-1] for each in words])
    parts = ["".join(each[start : len(each) - end]) for each in words]
    return parts if all(parts) else list(texts)


def _shared_start(lists: list[list[str]]) -> int:
    return len(list(takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))))


def name_within(text: str, names: Iterable[str]) -> str | None:
    """The longest of the names that stands in a text as a word, or as the number of a word."""
    found = []
    for name in names:
        if name.casefold() in text.casefold():
            before = r"(?<!\d)0*" if name[0].isdigit() else r"(?<![^\W_])"
            if re.search(rf"{before}{re.escape(name)}(?![^\W_])", text, re.IGNORECASE):
                found.append(name)
    return max(found, key=len, default=None)


def owners_of(sources: Sequence[Source], known: Iterable[str] = ()) -> list[str]:
    """The node whose log each file is: a known id in the file's name, else the name's own part."""
    stems = [source.stem for source in sources]
    if len(set(stems)) == 1 < len(stems):  # each node has a folder
        stems = [Path(source.name).parent.name or source.name for source in sources]
    names = list(known)
    return [
        name_within(part, names) or _only_in(stem, stems, names) or part
        for stem, part in zip(stems, distinctive_parts(stems), strict=True)
    ]


def _only_in(stem: str, stems: Sequence[str], names: list[str]) -> str | None:
    name = name_within(stem, names)
    return name if name and sum(bool(name_within(each, [name])) for each in stems) == 1 else None
