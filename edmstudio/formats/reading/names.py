"""Names for the nodes of a table that has none: from a file of names, or from files' names."""

import os
import re
from collections.abc import Iterable, Sequence

from edmstudio.formats.reading.headings import FROM, ID, parse_heading
from edmstudio.formats.reading.ids import composed
from edmstudio.formats.reading.journal import Journal, Question, Row, quoted
from edmstudio.formats.reading.numbers import is_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.records import Column
from edmstudio.formats.reading.sources import Source
from edmstudio.formats.reading.tables import Table, open_tables


def names_for(table: Table, count: int) -> list[str] | None:
    """The `count` names of the option `names`, if it is given."""
    if table.options.names is None:
        return None
    source = Source.from_path(table.options.names)
    journal = Journal(notes=table.journal.notes)

    def rows(separator: str | None) -> list[Row]:
        options = ReadOptions(separator=separator)
        names = open_tables(source, options, journal, table.options)[0]
        blocks = list(names.blocks(1))
        return [row for block in blocks for at in range(len(block)) if (row := block.row(at)).used]

    # A name may hold spaces and commas, so the count decides how the lines are cut.
    found = 0
    for separator in ("tab", "semicolon", "comma", None, "space"):
        lines = rows(separator)
        is_cut = any(row.filled > 1 for row in lines)
        if separator in ("tab", "semicolon", "comma") and not is_cut and separator != "comma":
            continue
        if separator == "comma" and is_cut and len({len(row.cells) for row in lines[1:]}) > 1:
            lines = rows("tab")
        names = _names_in(lines, count)
        found = found or len(names)
        if len(names) == count:
            _check_distinct(names, source)
            return names
    cause = f"the file holds {found} names, but {table.source.short_name} has {count} points"
    remedy = "List one name for each point, in the table's order (--names)."
    raise Question(cause, remedy, source.name).about("names")


def _names_in(rows: list[Row], count: int) -> list[str]:
    if len(rows) == 1:
        return [cell for cell in rows[0].cells if cell]
    first = rows[0]
    headings = [parse_heading(cell) for cell in first.cells]
    is_header = (
        first.used < rows[1].used
        or not first.cells[0]
        or first.cells in (["x"], ["V1"])
        or (first.cells == ["0"] and is_text(rows[1].cells[0]))
        or any(
            each.is_only(ID | FROM) and not each.number for each in headings if len(each.words) == 1
        )
    )
    if is_header and len(rows) != count or (is_header and not first.cells[0]):
        rows = rows[1:]
    columns = [
        Column([row.cell(at) for row in rows]) for at in range(max(row.used for row in rows))
    ]
    complete = [column for column in columns if all(column.cells)]
    texts = [column for column in complete if not column.is_numeric]
    return next(iter(texts or complete[-1:] or columns)).cells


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
    start = len(os.path.commonprefix(words))
    end = len(os.path.commonprefix([each[start:][::-1] for each in words]))
    parts = ["".join(each[start : len(each) - end]) for each in words]
    return parts if all(parts) else list(texts)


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
        stems = [
            os.path.split(os.path.split(source.name)[0])[1] or source.name for source in sources
        ]
    names = list(known)
    return [
        name_within(part, names) or _only_in(stem, stems, names) or part
        for stem, part in zip(stems, distinctive_parts(stems), strict=True)
    ]


def _only_in(stem: str, stems: Sequence[str], names: list[str]) -> str | None:
    name = name_within(stem, names)
    return name if name and sum(bool(name_within(each, [name])) for each in stems) == 1 else None
