"""Covariance, intervals, checks and the grade."""
