"""The noise of a reading, as a function of the distance."""

from dataclasses import dataclass

from edmstudio.runtime.arrays import Array


@dataclass(frozen=True)
class NoiseModel:
    """σ² = absolute² + (relative × distance)²."""

    absolute: float = 0.0
    relative: float = 0.0

    def variances(self, lengths: Array) -> Array:
        return self.absolute**2 + (self.relative * lengths) ** 2

    def times(self, factor: float) -> "NoiseModel":
        return NoiseModel(self.absolute * factor, self.relative * factor)
