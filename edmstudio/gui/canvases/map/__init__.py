"""The parts of the map: what it shows, how that is painted, and how it is handled."""
