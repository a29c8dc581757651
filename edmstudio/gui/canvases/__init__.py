"""The map and the plots."""
