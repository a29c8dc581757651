"""Small overlapping pieces of a network, each laid out in a frame of its own."""
