"""A run's events, thinned so that any run fits in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from edmstudio.runtime.events import Event, Groups, PatchLayouts, Positions, Progress

_EVENTS_A_KIND = 400
_BYTES_A_KIND = 24 * 2**20
_PIECES_A_BATCH = 16


@dataclass
class _Track:
    """The events of one kind. When it is full it keeps every other one, then every fourth..."""

    kept: list[tuple[int, Event]] = field(default_factory=list)
    size: int = 0
    seen: int = 0
    stride: int = 1

    def add(self, moment: int, event: Event) -> None:
        if self.seen % self.stride == 0:
            self.kept.append((moment, event))
            self.size += _size(event)
        self.seen += 1
        while len(self.kept) > _EVENTS_A_KIND or (self.size > _BYTES_A_KIND and len(self.kept) > 1):
            self.kept = self.kept[::2]
            self.size = sum(_size(event) for _, event in self.kept)
            self.stride *= 2


class Recording:
    """Each kind of event is thinned on its own, so frequent ones never crowd out rare ones."""

    def __init__(self) -> None:
        self._tracks: dict[tuple[type, str], _Track] = {}
        self._moment = 0

    def add(self, event: Event) -> None:
        if not isinstance(event, Progress):
            self._tracks.setdefault(_kind(event), _Track()).add(self._moment, event)
            self._moment += 1

    @property
    def size(self) -> int:
        """The bytes held in arrays."""
        return sum(track.size for track in self._tracks.values())

    def events(self) -> list[Event]:
        """What was kept, in the order in which it happened."""
        kept = [entry for track in self._tracks.values() for entry in track.kept]
        return [event for _, event in sorted(kept, key=lambda entry: entry[0])]


def coalesce(events: Sequence[Event]) -> list[Event]:
    """Leave out the layouts and progress reports that a later one of their kind replaces."""
    last = {
        _kind(event): place
        for place, event in enumerate(events)
        if isinstance(event, Positions | Progress)
    }
    return [event for place, event in enumerate(events) if last.get(_kind(event), place) == place]


def in_pieces(event: Event, pieces: int = _PIECES_A_BATCH) -> Iterator[Event]:
    """Cut a batch of groups into a few, for the eye to follow. Other events stay whole."""
    if not isinstance(event, Groups) or len(event.starts) < 3 or pieces < 2:
        yield event
        return
    count = len(event.starts) - 1
    for first, last in pairwise(np.linspace(0, count, min(count, pieces) + 1).astype(int)):
        starts = event.starts[first : last + 1]
        rows, own = slice(starts[0], starts[-1]), event.layouts
        if own is not None:
            groups = slice(first, last)
            own = PatchLayouts(own.clique_sizes[groups], own.misfits[groups], own.positions[rows])
        yield replace(event, starts=starts - starts[0], members=event.members[rows], layouts=own)


def _kind(event: Event) -> tuple[type, str]:
    return type(event), getattr(event, "kind", "")


def _size(event: Event) -> int:
    values = [*vars(event).values()]
    if isinstance(event, Groups) and event.layouts:
        values += vars(event.layouts).values()
    return sum(value.nbytes for value in values if isinstance(value, np.ndarray))
