"""What can be trusted: outliers, rigidity, ambiguity and uncertainty."""
