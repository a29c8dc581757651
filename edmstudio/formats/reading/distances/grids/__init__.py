"""Grids of numbers: matrices, condensed vectors and the logs of all nodes."""
