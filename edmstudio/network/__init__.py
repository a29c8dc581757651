"""Networks of measured distances, their noise, and generators of simulated ones."""
