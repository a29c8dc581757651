"""What a read finds out on its way: progress, what was detected, notes and open questions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from edmstudio.network.errors import InputError
from edmstudio.pipeline import phrases


class Question(InputError):
    """A file that can be read in several ways. `option` names the read option that settles it."""

    option = ""

    def about(self, option: str) -> "Question":
        self.option = option
        return self


class HoldsPoints(InputError):
    """A file of coordinates, opened as measurements."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def used(self) -> int:
        """The number of cells up to the last one that is not blank."""
        used = len(self.cells)
        while used and not self.cells[used - 1]:
            used -= 1
        return used

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass
class Preview:
    """The top of one table and how it was understood, as far as the read got."""

    source: str
    rows: list[Row] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    detected: dict[str, str] = field(default_factory=dict)
    """Values of read options, by name."""
    header: Row | None = None
    first_line: int = 0
    """Of the rows that are read."""
    roles: dict[str, int] = field(default_factory=dict)
    """The column of each role, such as "from" or "x"."""
    uses: dict[int, str] = field(default_factory=dict)
    """In words, what each column of measurements was read as; blank for those of a matrix."""


@dataclass
class Journal:
    """Kept by the caller, so that it outlasts a read that fails."""

    progress: Callable[[float], None] | None = None
    """Called often, with the share that is done. It may raise, to cancel the read."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """The options whose values were guessed, and are worth a look."""
    previews: list[Preview] = field(default_factory=list)
    share: tuple[float, float] = (0.0, 1.0)
    """The part of the whole read that the current file makes up."""

    def note(self, message: str, doubt: str | None = None) -> None:
        if message not in self.notes:
            self.notes.append(message)
        if doubt:
            self.doubts.append(doubt)

    def advance(self, done: float) -> None:
        """Report the share of the current file that is done."""
        if self.progress:
            start, stop = self.share
            self.progress(start + (stop - start) * min(done, 1.0))


def quoted(text: str) -> str:
    """A user's text as it stands in a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


listed = partial(phrases.listed, last=", ")
"""With commas alone, as a file would list them."""


def lines_named(lines: Sequence[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {listed(map(str, lines), len(lines))}"
