"""One module for each command, named after it, with its `SUMMARY`, `add_arguments` and `run`.

Each imports what it alone needs inside `run`, so that all start quickly.
"""
