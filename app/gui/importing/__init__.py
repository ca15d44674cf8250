"""From a data file to a run."""
