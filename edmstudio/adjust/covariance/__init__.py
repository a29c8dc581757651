"""The inverse of the normal matrix: exact, sampled, or from each node alone."""
