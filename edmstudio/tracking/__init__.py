"""Points that moved during a log: their rounds, the decision, and their stops."""
