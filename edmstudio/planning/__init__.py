"""A survey before anyone goes out: what it would give, and which distances it needs."""
