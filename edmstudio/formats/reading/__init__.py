"""Tables of distances and of points, read as people save them."""
