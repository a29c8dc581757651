"""Tables of what is known about points: coordinates, heights and delays."""
