"""Distances in, a rough layout out. Each start is a generator of events."""
