"""What a cell or a heading means: a number, a length, a time, an id."""
