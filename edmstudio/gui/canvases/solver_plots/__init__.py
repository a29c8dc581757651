"""Plots of a solver at work: cliques, the Pareto frontier, spectra and convergence."""
