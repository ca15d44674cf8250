"""Plots that any page can show."""
