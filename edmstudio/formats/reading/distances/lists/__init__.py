"""Lists: a row for each reading."""
