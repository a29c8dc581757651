"""How a text is cut into cells: its separator, and what is only decoration."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.points.geographic import is_marked_angle
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.formats.reading.values.numbers import is_number, is_text

_CHARACTERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
# Not a row of points that are named "# 1" and "# 2".
COMMENT = re.compile(r"^[ \t]*(?:#+|%+|//+)(?! \d+[,;\t]# \d)(?:[ \t](.*))?$", re.MULTILINE)
_NESTED = re.compile(r'^(?:"((?:[^"\n]|"")*)"|([^;\n]*));*$', re.MULTILINE)
_RULE = re.compile(r"^(?:[ \t|:+]*(?:--|==|[─━═┌├└╞╭╰])[-=|:+ \t\u2500-\u257f]*|```.*)$", re.M)
_DECLARED = re.compile(r'\A"?sep=(.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_UNIT = r"(?:[cmk]?m|ft|feet|in|inches|yd|mi|miles|met(?:er|re)s)"
# What belongs to the cell before it, although a space stands between: a unit, or inches.
_ATTACHED = re.compile(
    rf"(?<=\d) +(?={_UNIT}(?!\S))|(?<=\d['′]) +(?=\d)|(?<=\dft) +(?=[\d.]+ ?in)|"
    rf"(?<=\d) +(?=\d+/\d+[\"″])|(?<=[^\W\d]) +(?=[(\[]{_UNIT}[)\]])"
)
_ATTRIBUTE = re.compile(r"\{'(?:weight|dist|distance|length)' +([^,}\s]+)\}")  # of networkx
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 150, 600


@dataclass(frozen=True)
class Dialect:
    separator: str
    """A choice of the option of that name."""
    attaches: bool = False
    """Whether units stand apart from their numbers, in a table separated by spaces."""
    bracketed: bool = False
    """Whether this is an array as Python or MATLAB prints it."""
    nested: bool = False
    """Whether a spreadsheet took each comma-separated line for one cell, and saved it so."""

    def split(self, text: str, first_line: int = 1) -> Block:
        if self.nested:
            text = _NESTED.sub(lambda line: line[2] or (line[1] or "").replace('""', '"'), text)
        text = _without_decoration(text)
        if self.bracketed:
            text = re.sub(r"(?m)^[^\[\n]*\[+|\].*|;[ \t]*$", "", text)
        if self.separator == "aligned":
            text = re.sub(r"[ \t]{2,}", "\t", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
        elif self.separator == "space":
            text = text.replace("\t", " ")
            text = text if '"' in text else text.replace(": ", "  ")
            text = _ATTRIBUTE.sub(r"\1", text) if "{" in text else text
            text = _ATTACHED.sub("\xa0", text) if self.attaches else text
        elif self.separator == "bar":
            text = re.sub(r"(?m)^[ \t]*\|(.*)\|[ \t]*$", r"\1", text.replace("│", "|"))
            text = re.sub(r"(\*\*|`)([^|\n]+?)\1", r"\2", text)
        return Block.from_text(text, _CHARACTERS.get(self.separator, "\t"), first_line)

    def rows(self, text: str, first_line: int = 1) -> list[Row]:
        block = self.split(text, first_line)
        return [block.row(index) for index in range(len(block))]


def comments_in(text: str, line: int) -> Iterator[tuple[int, str]]:
    """The line of each comment, and what follows its mark. `line` is that of the text's start."""
    at = 0
    for comment in COMMENT.finditer(text) if _may_have_comments(text) else ():
        line += text.count("\n", at, comment.start())
        at = comment.start()
        if comment[1]:
            yield line, comment[1]


def _may_have_comments(text: str) -> bool:
    return "#" in text or "%" in text or _holds_doubled(text, "/")


def _holds_doubled(text: str, mark: str) -> bool:
    """`in` would stop at every date in a log."""
    if mark not in text:
        return False
    marks = np.frombuffer(text.encode(errors="replace"), np.uint8) == ord(mark)
    return bool((marks[1:] & marks[:-1]).any())


def _without_decoration(text: str) -> str:
    """Empty the lines that hold comments and rules. They still count as lines."""
    if _may_have_comments(text):
        text = COMMENT.sub("", text)
    if any(_holds_doubled(text, mark) for mark in "-=`") or any(mark in text for mark in "─━═"):
        text = _RULE.sub("", text)
    return _DECLARED.sub("", text, count=1)


def find_dialect(head: str, stated: str | None) -> Dialect:
    """The dialect in which the start of a text looks most like a table of numbers."""
    declared = _DECLARED.match(head)
    if declared and not stated:
        stated = {mark: name for name, mark in _CHARACTERS.items()}.get(declared[1])
    lines = _without_decoration(head).split("\n", 4 * _SAMPLE_LINES)[: 4 * _SAMPLE_LINES]
    lines = [line[:_SAMPLE_CHARACTERS] for line in lines if line.strip()][:_SAMPLE_LINES]
    sample = "\n".join(lines)
    bracketed = bool(re.match(r"\s*(\w+ *= *|(np\.)?array\()?\[\s*\[?\s*-?[\d.]+[\s,]", sample))
    attaches = bool(_ATTACHED.search(sample))
    if stated in (None, "comma") and not bracketed and _is_nested(lines):
        return Dialect("comma", nested=True)
    if stated:
        return Dialect(stated, attaches, bracketed)
    dialects = {name: Dialect(name, attaches, bracketed) for name in (*_CHARACTERS, "aligned")}
    tables = {
        name: dialect.rows(sample)
        for name, dialect in dialects.items()
        if _CHARACTERS.get(name, " ") in sample or name == "space" or "│" in sample
    }
    return dialects[_best_separator(tables)]


def _is_nested(lines: list[str]) -> bool:
    cells = [_NESTED.fullmatch(line) for line in lines]
    wrapped = [cell for cell in cells if cell and (cell[1] or cell[0].endswith(";"))]
    return all(cells) and 2 * sum(cell[0].count(",") > 1 for cell in wrapped) > len(lines)


def _heads_a_list(row: Row) -> bool:
    headings = [parse_heading(cell) for cell in row.cells[:20]]
    names_points = sum(heading.names_point for heading in headings) > 1
    return names_points and any(heading.distance_rank > 2 for heading in headings)


def _best_separator(tables: dict[str, list[Row]]) -> str:
    scores = {name: sum(map(_is_split_well, rows)) for name, rows in tables.items()}
    likely = [name for name, score in scores.items() if score >= 0.5 * max(scores.values())]
    if "comma" in likely and any(map(_heads_a_list, tables["comma"][:1])):
        return "comma"
    if not any(scores.values()):
        marked = [name for name in tables if name not in ("space", "aligned")]
        return max(marked, key=lambda name: _evenness(tables[name]), default="space")
    # A semicolon or a tab is rarely there by chance; commas and spaces often are.
    name = likely[0]
    spaces = tables["space"]
    if name == "comma" and scores["space"] >= scores["comma"]:
        with_commas = [cell for row in spaces for cell in row.cells if "," in cell]
        if sum(is_number(cell) and cell[-1] != "," for cell in with_commas) > 0.8 * len(
            with_commas
        ):
            name = "space"
    if name == "comma" and _is_one_column(spaces):
        name = "space"
    if name == "tab" and _is_lined_up_by_hand(tables["tab"], spaces):
        name = "aligned" if _evenness(tables.get("aligned", [])) == 1 else "space"
    if name == "space" and _has_spaces_in_names(tables.get("aligned", []), spaces):
        name = "aligned"
    return name


def _is_split_well(row: Row) -> bool:
    has_number = any(is_number(cell) or is_marked_angle(cell) for cell in row.cells)
    is_uncut = re.search(r"[,;]$|[,;]\S+[,;]\S", row.cells[0]) and not is_number(row.cells[0])
    return len(row.cells) > 1 and has_number and not is_uncut


def _is_one_column(by_spaces: list[Row]) -> bool:
    """Whether each line is one number, some with a decimal comma and some whole."""
    cells = [
        row.cells[0] for row in by_spaces[1:] if len(row.cells) == 1 and is_number(row.cells[0])
    ]
    return len(cells) == len(by_spaces) - 1 > 1 and not all("," in cell for cell in cells)


def _with_numbers(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(map(is_number, row.cells))]


def _evenness(rows: list[Row]) -> float:
    """The share of the rows that have the usual number of cells, if that is more than one."""
    widths = Counter(len(row.cells) for row in _with_numbers(rows) or rows)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return count / widths.total() if width > 1 else 0.0


def _is_lined_up_by_hand(by_tabs: list[Row], by_spaces: list[Row]) -> bool:
    """Whether tabs are doubled or mixed with spaces, only to make the columns straight."""
    rows = _with_numbers(by_tabs)
    if _evenness(by_spaces) < 1 or not rows:
        return False
    spaced = sum(bool(re.fullmatch(r"\S+ +\d+[.,]\d+", cell)) for row in rows for cell in row.cells)
    header = [row for row in by_tabs if row.line < rows[0].line and row.filled == rows[0].filled]
    widths = {len(row.cells) for row in rows + header[-1:]}
    doubled = len(widths) > 1 and any(row.filled < row.used and row.cells[0] for row in rows)
    return doubled or spaced > 0


def _has_spaces_in_names(aligned: list[Row], by_spaces: list[Row]) -> bool:
    rows = _with_numbers(aligned)
    if len(rows) < 0.7 * len(_with_numbers(by_spaces)) or not rows:
        return False
    cells = [cell for row in rows for cell in row.cells if " " in cell and is_text(cell)]
    # In a column that is only one space wide, a number would cling to its neighbour.
    clinging = any(
        is_number(word) and (is_number(cell.split()[0]) or not word.isdigit())
        for cell in cells
        for word in cell.split()[1:]
    )
    clinging |= sum(bool(re.match(r"\d+[.,]\d+ ", cell)) for cell in cells) >= len(rows)
    named_columns = any(" " in cell for row in aligned[:1] for cell in row.cells)
    if clinging or all(len(row.cells) < 3 for row in rows):
        return False
    return bool(cells) or (named_columns and len(aligned[0].cells) == len(rows[-1].cells))
