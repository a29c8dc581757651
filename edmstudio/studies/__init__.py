"""Sweeps of many runs over an executor."""
