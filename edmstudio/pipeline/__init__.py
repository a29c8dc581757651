"""From a network to a result: parts, start, refinement, frame and checks."""
