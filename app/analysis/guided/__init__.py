"""From a data file to a setup: what the experiment was, which column is what, and the few numbers it needs."""
