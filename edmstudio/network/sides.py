"""What the user has decided where the readings allow two positions."""

from dataclasses import dataclass

from edmstudio.network.model import Points


@dataclass(frozen=True, eq=False)
class Sides:
    """The map as the user left it. A run lies as it does, but only what is confirmed is sure."""

    layout: Points
    free_axes: int
    """In how many axes control left the frame of `layout` open."""
    whole: bool = False
    """Whether the map is confirmed to be the right way round."""
    points: tuple[str, ...] = ()
    """Those whose own side is confirmed. A moving point is named beside its positions."""

    @property
    def confirms(self) -> bool:
        return self.whole or bool(self.points)
