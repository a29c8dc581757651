"""Plots of a solver at work: the Pareto frontier, spectra and convergence."""
