"""Setups: their tables, their checks, and those on the shelf."""
