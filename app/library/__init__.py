"""What scripts and notebooks are given: the public functions, and data and results that can show themselves."""
