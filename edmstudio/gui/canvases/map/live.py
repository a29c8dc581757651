"""The events of a running solver, gathered into what the map draws of them."""

from collections import deque

import numpy as np

from edmstudio.gui.canvases.map.ink import pen
from edmstudio.gui.canvases.map.look import Layer, tint
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Event, Groups, Positions, Stage

GROUP_NAMES = {"clique": "Cliques", "union": "Unions", "repair": "Repairs"}
_MOST_OUTLINES = 24
_MOST_FILLED = 8
_TURNS = np.linspace(0, 2 * np.pi, 40, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


class Live:
    """A run so far. Taking an event costs little, however many come between two frames."""

    def __init__(self, size: int) -> None:
        self.stage = ""
        self.layout: Positions | None = None
        self.previous: Array | None = None
        """The estimate before the current one."""
        self.counts: dict[str, int] = {}
        self.recent: deque[tuple[str, Indices]] = deque(maxlen=_MOST_OUTLINES)
        self.reached = np.zeros(size, np.int8)
        """For each node, the kind of its latest group, from 1 in the order of GROUP_NAMES."""
        self.latest = "sketch"
        """The kind of the last groups or positions."""

    def take(self, event: Event) -> bool:
        """Returns whether the picture changes."""
        if isinstance(event, Stage):
            self.stage = event.name
        elif isinstance(event, Groups):
            self._take_groups(event)
        elif isinstance(event, Positions) and len(event.positions) == len(self.reached):
            before, self.layout, self.latest = self.layout, event, event.kind
            goes_on = before and before.kind != "sketch" and event.kind != "estimate"
            self.previous = before.positions if before and goes_on else None
            self.counts.clear()
            self.recent.clear()
            self.reached[:] = 0
        else:
            return False
        return True

    def _take_groups(self, groups: Groups) -> None:
        count, starts = len(groups.starts) - 1, groups.starts
        if count < 1:
            return
        self.latest = groups.kind
        self.counts[groups.kind] = self.counts.get(groups.kind, 0) + count
        members = groups.members[starts[0] : starts[-1]]
        self.reached[members] = list(GROUP_NAMES).index(groups.kind) + 1
        for group in range(count - 1, -1, -(count // _MOST_OUTLINES + 1))[::-1]:
            if starts[group + 1] > starts[group]:
                self.recent.append((groups.kind, groups.members[starts[group] : starts[group + 1]]))


def draw_groups(sheet: Sheet, live: Live) -> None:
    """Outline the latest groups, the older ones fainter."""
    limit = 20 * max(sheet.frame.width, sheet.frame.height)
    for age, (kind, members) in zip(range(len(live.recent))[::-1], live.recent, strict=True):
        pixels = sheet.frame.pixels.take(members[:: len(members) // 2000 + 1], axis=1)
        pixels = pixels[:, np.abs(pixels).max(axis=0) < limit]
        if not pixels.size:
            continue
        # The farthest member in each direction, pushed out a little: a hull with round corners.
        farthest = pixels[:, np.argmax(_DIRECTIONS @ pixels, axis=1)]
        hull = farthest + (0.6 * sheet.mark_size + 2) * _DIRECTIONS.T
        colour, strength = getattr(sheet.theme, kind), 1 - age / _MOST_OUTLINES
        if age == 0:
            sheet.ink.area(hull, tint(colour, 0.25), pen(colour, 1.6))
        else:
            fill = tint(colour, 0.1 * strength) if age < _MOST_FILLED else None
            sheet.ink.area(hull, fill, pen(tint(colour, 0.6 * strength), 0))
    for kind, count in live.counts.items():
        label = f"{GROUP_NAMES[kind]}: {count:,}"
        sheet.keys.append(Key(label, getattr(sheet.theme, kind), area=True))


def draw_trails(sheet: Sheet, live: Live) -> None:
    """A tail from where each point last stood, unless lines to the truth are drawn."""
    if sheet.scene.reference and sheet.look.shows(Layer.ERRORS):
        return
    if live.previous is None or live.previous.shape != sheet.scene.layout.shape:
        return
    nodes = sheet.frame.visible[:: len(sheet.frame.visible) // 2000 + 1]
    tails = sheet.frame.clip(
        sheet.frame.to_pixels(live.previous[nodes]), sheet.frame.pixels[:, nodes]
    )
    sheet.ink.lines(tails.segments[tails.lengths > 2], tint(sheet.theme.located, 0.45), 1.5)
