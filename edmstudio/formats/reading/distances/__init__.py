"""Tables of distances: lists, logs and matrices."""
