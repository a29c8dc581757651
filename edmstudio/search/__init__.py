"""From starts to the best layout: the plan, repairs, other layouts, and the score for two."""
