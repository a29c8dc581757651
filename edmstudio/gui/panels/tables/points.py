"""The table of points: what a run found, and what was given, which can be typed over."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Signal

from edmstudio.checks.findings import Status
from edmstudio.formats.positions import track_columns
from edmstudio.gui.dialogs.messages import Role, ask, reporting
from edmstudio.gui.panels.tables.model import Column
from edmstudio.gui.panels.tables.table import Table, containing, titled
from edmstudio.gui.state import edits, known, moving
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import push_button
from edmstudio.gui.wording import decimals, parse_optional
from edmstudio.network.control import Control, complete_anchors
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices, Mask

_STATUSES = (*(status.value for status in Status), "")
_NO_STATUS = len(Status)
_GIVEN_TIP = "Bold values were given, and the others computed."
_PLAN_TIP = f"<p>{_GIVEN_TIP} An anchor's can be typed over, or cleared with Backspace.</p>"
_HEIGHT_TIP = (
    f"<p>{_GIVEN_TIP} Type or paste any point's height here, or clear it with Backspace. "
    "A depth is negative.</p>"
)
_TIME_TIPS = {
    "time": "When a moving point was here, as the log writes it",
    "until": "The time of a stop's last round",
}
_SIGMA_TIP = (
    "<p>The standard deviation of the given {}. With 0 it is held exactly. "
    "A sigma in Setup takes the place of these.</p>"
)


class PointsTable(Table):
    anchor_wanted = Signal()

    def __init__(self, document: Document) -> None:
        subsets = ["Selected", "Given", *(status.title() for status in Status)]
        super().__init__(document, "Points", subsets)
        self.bar.addWidget(push_button("Make anchor…", self.anchor_wanted.emit))
        self._status = np.zeros(0, dtype=np.int8)
        self._given = Control.exact(np.zeros((0, 3)))
        self._settings: tuple[object, ...] = ()
        document.options_changed.connect(self._follow_options)

    @property
    def is_at_heights(self) -> bool:
        """Whether the cursor is in a column into which heights go."""
        column = self.cursor_column
        return column is not None and column.title.split(" (")[0] in ("z", "Given z")

    @property
    def _network(self) -> Network:
        assert self.document.network is not None
        return self.document.network

    def columns(self) -> list[Column]:
        network, result = self._network, self.document.result
        count, spec = len(network.ids), f".{decimals(network, result)}f"
        self._status, self._given = self._statuses(), known.given(network, self.document.options)
        coordinates, as_given = self._coordinates()
        columns = self._names()
        for axis, name in enumerate("xyz"):
            title = titled(name, network.unit)
            columns.append(self._axis(title, axis, coordinates[:, axis], as_given[:, axis], spec))
        columns.append(Column("Status", self._status, _STATUSES))
        if result is not None:
            for name, values in zip("xyz", result.deviations.T, strict=False):
                tip = f"The standard deviation of {name}"
                columns.append(Column(f"s{name}", values, spec=spec, tip=tip))
            if result.parts.max(initial=1) > 1:
                columns.append(Column("Part", result.parts, tip="The connected part"))
        for axis in np.flatnonzero((self._given.known & ~as_given).any(axis=0)).tolist():
            values, bold = self._given.values[:, axis], self._given.known[:, axis]
            columns.append(self._axis(f"Given {'xyz'[axis]}", axis, values, bold, spec))
        columns += self._sigmas() + self._delays(spec)
        shown = self.document.shown
        if shown and not self.document.stale and (truth := shown.comparison(self.document.truth)):
            tip = "The distance to the true position"
            columns.append(Column("Error", truth.errors, spec=spec, tip=tip))
        readings = np.bincount(network.pairs.ravel(), minlength=count)
        return [*columns, Column("Readings", readings, spec=",.0f")]

    def members(self, subset: str) -> Mask:
        if subset == "Selected":
            return np.isin(np.arange(len(self._status)), self.selected())
        if subset == "Given":
            return np.any(self._given.known, axis=1)
        return self._status == _STATUSES.index(subset.lower())

    def matches(self, words: list[str]) -> Mask:
        return np.any([containing(self._network.ids, word) for word in words], axis=0)

    def selected(self) -> Indices:
        return self.document.selection.nodes

    def select(self, items: Indices) -> None:
        self.document.select(items)

    def ink(self, item: int) -> str | None:
        status = _STATUSES[self._status[item]]
        if status == Status.UNLOCATED or (self.document.stale and status != Status.ANCHOR):
            return self.theme.muted
        return self.theme.warning if status == Status.AMBIGUOUS else None

    def _names(self) -> list[Column]:
        """Each point's name and, for a position of a moving point, its time."""
        network, nodes = self._network, np.arange(len(self._network.ids))
        texts = track_columns(network)
        names = network.ids
        if texts:
            names = tuple(a or b for a, b in zip(texts.pop("point"), names, strict=True))
        ranks = np.full(len(nodes), np.nan)
        for place, name in enumerate(network.tracks.ids if network.tracks else ()):
            ranks[network.index[name]] = place
        times = [
            Column(
                title.title(),
                nodes,
                column.tolist(),
                tip=_TIME_TIPS[title],
                keys=np.where(column == "", np.nan, ranks),
            )
            for title, column in texts.items()
        ]
        return [Column("Point", nodes, names, edit=self._rename), *times]

    def _follow_options(self) -> None:
        options = self.document.options
        if (
            settings := (options.dim, options.anchor_sigma, options.height_sigma)
        ) != self._settings:
            self._settings = settings
            self.refresh()

    def _statuses(self) -> np.ndarray:
        """The result's, but with the anchors of the network as it is now."""
        document, network, result = self.document, self._network, self.document.result
        codes = np.full(len(network.ids), _NO_STATUS, dtype=np.int8)
        if result is not None:
            for code, status in enumerate(Status):
                codes[result.status == status] = code
        if result is None or document.stale:
            anchor = _STATUSES.index(Status.ANCHOR)
            codes[codes == anchor] = _NO_STATUS
            codes[network.anchor_nodes[complete_anchors(network, document.dim)]] = anchor
        return codes

    def _coordinates(self) -> tuple[Array, Mask]:
        """x, y and z, and which are as given. A run may have adjusted those that had a sigma."""
        result, given = self.document.result, self._given
        positions = np.full(given.values.shape, np.nan)
        if result is not None:
            positions[:, : result.dim] = result.positions
        as_given = given.known
        if result is not None and not self.document.stale:
            as_given = as_given & (np.isnan(positions) | (positions == given.values))
        return np.where(as_given, given.values, positions), as_given

    def _axis(self, title: str, axis: int, values: Array, bold: Mask, spec: str) -> Column:
        is_anchor = np.any(known.by_anchors(self._network), axis=1)
        return Column(
            title,
            values,
            spec=spec,
            tip=_HEIGHT_TIP if axis == 2 else _PLAN_TIP,
            fill=partial(self._give, axis, False),
            editable=None if axis == 2 else is_anchor,
            typed=self._given.values[:, axis],
            bold=bold,
        )

    def _sigmas(self) -> list[Column]:
        given, options = self._given, self.document.options
        own = np.where(
            known.by_anchors(self._network),
            options.anchor_sigma is None,
            options.height_sigma is None,
        )
        return [
            Column(
                f"Sigma {name}",
                np.where(given.known[:, axis], given.sigmas[:, axis], np.nan),
                spec=".3g",
                tip=_SIGMA_TIP.format(name),
                fill=partial(self._give, axis, True),
                editable=given.known[:, axis] & own[:, axis],
                typed=np.where(given.weighted[:, axis], given.sigmas[:, axis], np.nan),
                bold=given.weighted[:, axis],
            )
            for axis, name in enumerate("xyz")
            if given.known[:, axis].any()
        ]

    def _delays(self, spec: str) -> list[Column]:
        values, deviations, as_given = known.delays(self._network, self.document.result)
        tip = f"<p>What the device adds to each of its readings. {_GIVEN_TIP}</p>"
        columns = [
            Column("Delay", values, spec=spec, tip=tip, bold=as_given),
            Column("sDelay", deviations, spec=spec, tip="The standard deviation of the delay"),
        ]
        return [column for column in columns if np.isfinite(column.values).any()]

    def _rename(self, node: int, text: str) -> None:
        network, whole = self._network, moving.as_read(self._network)
        old, name = network.ids[node], edits.typed_name(whole, text)
        point = moving.point_of(network, old)
        if point or (name in whole.index and name not in network.index):  # Either of them moved.
            network, old = whole, point if point and old not in whole.index else old
            node = whole.index[old]
        if network.index.get(name, node) != node:
            answers = {"Cancel": Role.RejectRole, "Merge": Role.AcceptRole}
            outcome = "They become one point."
            if network.heights or network.delays:
                outcome += f" Where both have a height or a delay, that of “{name}” is kept."
            if ask(self, f"Merge “{old}” into “{name}”?", outcome, answers) != Role.AcceptRole:
                return
        with reporting(self, "The point was not renamed."):
            renamed = edits.rename_point(network, node, name)
            self.document.edit("Rename point", renamed, renamed={old: name})

    def _give(self, axis: int, is_sigma: bool, nodes: Indices, texts: Sequence[str]) -> None:
        """Take one coordinate, or its sigma, for each of some points. Empty text clears it."""
        network, what = (
            self._network,
            "sigma" if is_sigma else "height" if axis == 2 else "xy"[axis],
        )
        rows = known.given(network).take(nodes)
        with reporting(self, "Nothing was changed."):
            numbers = np.array([parse_optional(text, what) for text in texts], dtype=float)
            if is_sigma:
                rows.sigmas[:, axis] = np.nan_to_num(numbers)
            else:
                rows.values[:, axis] = numbers
            edited, has_any = edits.give(network, nodes, rows), np.isfinite(numbers).any()
            text = f"{'Set' if has_any else 'Clear'} {what}"
            self.document.edit(text, edited, gives_heights=bool(has_any and what == "height"))
