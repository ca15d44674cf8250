"""Readings, from runs and from other programs' files."""
