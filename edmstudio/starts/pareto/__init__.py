"""The Pareto search for the layout of largest or smallest trace."""
