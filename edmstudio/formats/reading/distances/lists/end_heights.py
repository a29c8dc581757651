"""The depths or heights of a reading's two ends, in columns beside its distance.

They add to a list that is whole without them, so what is doubtful is left out with a note.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edmstudio.formats.reading.distances.lists.columns import ListColumns
from edmstudio.formats.reading.distances.lists.end_height_columns import find_end_columns
from edmstudio.formats.reading.journal import Question, listed, quoted
from edmstudio.formats.reading.points.heights import (
    Means,
    heights_of,
    note_impossible_slopes,
    robust_means,
)
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.lengths import LengthReader, note_negative_depths
from edmstudio.formats.reading.values.units import FINE_UNITS, UNITS, convert
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices

_UNREADABLE = np.inf


class EndHeights:
    """Reads the columns block by block, and then gives each point its height."""

    def __init__(self, records: Records, columns: ListColumns, unit: str | None) -> None:
        self.records, self.table = records, records.table
        self.columns = find_end_columns(records, columns)
        self.readers: list[LengthReader] = []
        if not self.columns:
            return
        sample = [cell for end in self.columns for cell in records.columns[end.at].cells]
        distances = records.columns[columns.distances[0]].cells
        headed = [records.unit_of(end.at) for end in self.columns]
        common = next(filter(None, headed), None) or records.height_unit
        self.has_own_unit = bool(common)
        self.readers = [
            LengthReader.aside(self.table, sample, own or common or unit, distances)
            for own in headed
        ]
        self.unit = unit or self.readers[0].unit
        if not unit and self.unit in FINE_UNITS:
            cause = f"they are in {self.unit}, but the distances have no unit"
            self._give_up(self.table.question("unit", cause, "Set the distances' unit (--unit)."))

    def read(self, block: Block) -> Array:
        """(rows, 2): the z of each row's start and end; NaN where there is none."""
        heights = np.full((len(block), 2), np.nan)
        for end, reader in zip(self.columns, self.readers, strict=False):
            try:
                values, is_text = reader.read(block.columns(end.at), block.lines)
            except Question as question:
                self._give_up(question)
                break
            if self.table.separator in ("space", "aligned"):  # Which cell is blank does not show.
                is_text |= (block.counts < self.records.width) & ~np.isnan(values)
            values = convert(0.0 - values if end.is_depth else values, reader.unit, self.unit)
            heights[:, end.side] = np.where(is_text, _UNREADABLE, values)
        return heights

    def added_to(self, network: Network, pairs: Indices, heights: Array, lines: Indices) -> Network:
        """The network with the heights that were `read` from these lines."""
        if not self.readers:
            return network
        once = np.diff(lines, prepend=0) > 0  # A row of repeats has become several readings.
        pairs, heights, lines = pairs[once], heights[once], lines[once]
        if len(unreadable := lines[np.isinf(heights).any(axis=1)]):
            shown = listed(map(str, unreadable), len(unreadable))
            self.table.note(f"a depth or height that cannot be read was left out, on line {shown}.")
        rows, sides = np.nonzero(np.isfinite(heights))
        if not len(rows):
            return network
        nodes, values = pairs[rows, sides], heights[rows, sides]
        means = robust_means(nodes, values)
        self._note_use(means, network)
        self._note_far_off(network.ids, *(each[means.far_off] for each in (nodes, lines[rows])))
        ids = [network.ids[node] for node in means.nodes.tolist()]
        network = replace(
            network, heights=heights_of(ids, means.values, means.sigmas), unit=self.unit
        )
        note_impossible_slopes(network, self.table.note)
        return network

    @property
    def _titles(self) -> str:
        return " and ".join(self.records.title(end.at) for end in self.columns)

    def _give_up(self, question: Question) -> None:
        self.readers = []
        message = f"no heights were taken from {self._titles}: {question.cause}. {question.remedy}"
        self.table.note(message, question.option)

    def _note_use(self, means: Means, network: Network) -> None:
        are_depths = all(end.is_depth for end in self.columns)
        count = len(means.nodes)
        message = f"{self._titles} gave the heights of {count:,} point{'s' * (count > 1)}"
        message += " (z is minus the depth)." if are_depths else "."
        if scattered := int(np.count_nonzero(means.sigmas)):
            message += (
                f" Their readings vary, so for {scattered:,} a mean was taken, with a sigma of up "
                f"to {means.sigmas.max():.2g}."
            )
        if self.unit and not network.unit:
            message += f" The distances were taken to be in {UNITS[self.unit].label} too (--unit)."
        self.table.note(message)
        if are_depths:
            note_negative_depths(self.table, means.values)

    def _note_far_off(self, ids: Sequence[str], nodes: Indices, lines: Indices) -> None:
        if len(nodes):
            each = zip(nodes, lines, strict=True)
            shown = listed(
                (f"{quoted(ids[node])} on line {line}" for node, line in each), len(nodes)
            )
            self.table.note(
                f"a depth or height is far off the point's others: {shown}. It was left out if "
                "most of them agree. Correct it, or rename the point if it is another."
            )
