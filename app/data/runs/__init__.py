"""The run file: one SQLite database. docs/formats.md describes it."""
