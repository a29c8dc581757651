"""What the user may choose about an exported file, beside its format."""

from dataclasses import dataclass, replace

from edmstudio.formats.contents import FloorPlan
from edmstudio.formats.paper import PAPERS, read_paper, read_scale
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.network.units import METRES
from edmstudio.pipeline.result import Result

MOST_DECIMALS = 12
"""More would be beyond the digits that a coordinate has."""
DRAWING_OPTIONS = ("scale", "paper", "title")
"""Any of them asks for a drawing to scale."""


@dataclass(frozen=True)
class ExportOptions:
    """With the defaults, a file keeps every digit in the result's own unit."""

    out_decimals: int | None = None
    out_unit: str | None = None
    scale: float | str | None = None
    """As "1:100" or 100; "auto" for the largest usual one that fits."""
    paper: str | None = None
    title: str | None = None
    floor_plan: FloorPlan | None = None
    """It lies under a drawing to scale, and is in no other file."""

    def __post_init__(self) -> None:
        decimals = self.out_decimals
        if decimals is not None and decimals not in range(MOST_DECIMALS + 1):
            remedy = f"Give a whole number from 0 to {MOST_DECIMALS}."
            raise InputError(f"{decimals!r} is no number of decimals", remedy)
        if decimals is not None:
            object.__setattr__(self, "out_decimals", int(decimals))
        if self.out_unit is not None:
            object.__setattr__(self, "out_unit", read_unit(self.out_unit))
        self.sheet()

    @property
    def chosen(self) -> list[str]:
        """The names of those that must do something, since the user asked for them."""
        names = ("out_decimals", "out_unit", *DRAWING_OPTIONS)
        return [name for name in names if getattr(self, name) is not None]

    @property
    def is_drawing(self) -> bool:
        return any(name in DRAWING_OPTIONS for name in self.chosen)

    def sheet(self) -> tuple[str, float | None]:
        """The paper, and N of the scale 1:N unless that is to be found."""
        paper = next(iter(PAPERS)) if self.paper is None else read_paper(self.paper)
        return paper, None if self.scale is None else read_scale(self.scale)

    def only(self, names: tuple[str, ...]) -> "ExportOptions":
        return replace(self, **dict.fromkeys(set(self.chosen) - set(names)))

    def converted(self, result: Result) -> Result:
        from edmstudio.formats.converting import result_in_unit

        return result_in_unit(result, self.out_unit) if self.out_unit else result

    def obstacle(self, network: Network) -> str | None:
        """Why no result for this network can be written so, or None if it can."""
        if network.unit or not (self.is_drawing or self.out_unit):
            return None
        need = "A drawing to scale" if self.is_drawing else f"A conversion to {self.out_unit}"
        return f"{need} needs the unit of the distances, and they state none. Name it (--unit)."


def read_unit(text: str) -> str:
    from edmstudio.formats.reading.values.units import unit_named

    if unit := unit_named(str(text)):
        return unit
    raise InputError(f"there is no unit {text!r}", f"Use one of {', '.join(METRES)}.")
