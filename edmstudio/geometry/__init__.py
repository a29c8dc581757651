"""Distance geometry: the EDM operator, classical scaling and rigid alignment."""
