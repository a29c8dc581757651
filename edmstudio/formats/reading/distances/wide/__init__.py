"""A tag's wide logs: a row for each round."""
