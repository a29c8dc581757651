"""The tables of points, measurements and runs."""
