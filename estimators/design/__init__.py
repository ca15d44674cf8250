"""Before a run: simulation, plans and Monte Carlo."""
