"""One writer a format: each puts a result on a binary stream."""
