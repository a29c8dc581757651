"""The numbers in a table of points: coordinates and their sigmas, all brought into one unit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edmstudio.formats.reading.points import grid_axes
from edmstudio.formats.reading.points.geographic import parse_angle
from edmstudio.formats.reading.points.point_columns import PointColumns
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import Records, unit_above
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.units import FINE_UNITS, UNITS, convert
from edmstudio.runtime.arrays import Array

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True)
class Reference:
    """What the coordinates refer to, where the table does not say."""

    system: "CRS | None" = None
    unit: str | None = None


class PointLengths:
    def __init__(self, records: Records, columns: PointColumns, reference: Reference) -> None:
        self.records, self.columns, self.table = records, columns, records.table
        lengths = columns.coordinates[2:] if columns.is_geographic else columns.coordinates
        self._sample = [cell for at in lengths for cell in records.columns[at].cells]
        readers = [
            LengthReader.for_sample(self.table, self._sample, unit, (), "anchor_unit")
            for unit in self._units(lengths, reference)
        ]
        self.unit = next((reader.unit for reader in readers if reader.unit), None)
        """The one that the table, an option or the system's heights state."""
        if self.unit:
            self.table.preview.detected["anchor_unit"] = self.unit
        self._readers: list[LengthReader | None] = [*[None] * 2 * columns.is_geographic, *readers]
        self._sigma_unit = self.unit or ("m" if columns.is_geographic else reference.unit)
        self._sigmas = {at: self._sigma_reader(at) for at in columns.sigmas if at is not None}

    def positions(self, block: Block) -> Array:
        axes = zip(self.columns.coordinates, self._readers, strict=True)
        positions = np.column_stack([self._coordinates(block, *axis) for axis in axes])
        if self.columns.is_depth:
            positions[:, -1] = 0.0 - positions[:, -1]
        return positions

    def sigmas(self, block: Block) -> Array:
        """0 where there is none, and infinite where the cell is text."""
        sigmas = np.zeros((len(block), len(self.columns.coordinates)))
        for at, reader in self._sigmas.items():
            values, is_text = reader.read(block.columns(at), block.lines)
            values = convert(np.where(np.isnan(values), 0, values), reader.unit, self._sigma_unit)
            axes = [axis for axis, column in enumerate(self.columns.sigmas) if column == at]
            sigmas[:, axes] = np.where(is_text, np.inf, values)[:, None]
        return sigmas

    def _coordinates(self, block: Block, at: int, reader: LengthReader | None) -> Array:
        """NaN where the cell is blank or text."""
        cells = block.columns(at)
        if reader is None:
            return np.array(list(map(parse_angle, cells.texts())), dtype=float)
        return convert(reader.read(cells, block.lines)[0], reader.unit, self.unit)

    def _units(self, lengths: tuple[int, ...], reference: Reference) -> list[str | None]:
        if self.columns.is_delay:
            return [reference.unit]
        records, system = self.records, reference.system
        stated = self.table.options.anchor_unit
        headed = [records.unit_of(at) for at in lengths]
        above = unit_above(self.table, records.first_line)
        common = next(filter(None, headed), None) or above
        units = [stated or own or common for own in headed]
        if not self.columns.has_height:
            return units
        own = headed[-1] or records.height_unit
        if self.columns.lone:
            return [stated or own or above or self._system_height_unit(reference)]
        grid = system if system and system.is_projected else None
        plan_unit = grid_axes.unit_of(grid) if grid else "m"
        if grid_axes.height_unit(system) not in (None, plan_unit):
            units[-1] = own or self._system_height_unit(reference) or units[-1]
        else:
            units[-1] = stated or own or common
        # The unit of a z speaks for a bare x and y, unless they are on a grid; a depth's does not.
        is_apart = grid or self.columns.is_depth or not headed[-1]
        is_plan_bare = len(units) == 3 and not (stated or any(headed[:2]) or above)
        if units[-1] and reference.unit and is_apart and is_plan_bare:
            units[:2] = [reference.unit] * 2
        return units

    def _system_height_unit(self, reference: Reference) -> str | None:
        """Our own exports have all three coordinates in one unit, whatever their system."""
        system = reference.system
        unit = None if self.columns.is_export else grid_axes.height_unit(system)
        if system and unit and unit != reference.unit:
            self.table.note(
                f"the heights were read in {UNITS[unit].label}, as {system.name} has them, and "
                "converted to the unit of x and y. For another unit, head them as in z (ft)."
            )
        return unit

    def _sigma_reader(self, at: int) -> LengthReader:
        """Without a unit of its own, the sigma of z has that of z, and any other that of x."""
        cells = self.records.columns[at].cells
        height = self._readers[-1] if self.columns.has_height else None
        inherited = height.unit if height and at not in self.columns.sigmas[:-1] else None
        unit = self.records.unit_of(at) or inherited or self._sigma_unit
        reader = LengthReader.aside(self.table, cells, unit, self._sample, "anchor_unit")
        if reader.unit in FINE_UNITS and not self._sigma_unit:
            cause = f"the sigmas are in {reader.unit}, but the coordinates have no unit"
            remedy = "Set the unit of the distances (--unit) or of the anchors (--anchor-unit)."
            line = self.records.header.line if self.records.header else None
            raise self.table.question("anchor_unit", cause, remedy, line)
        return reader
