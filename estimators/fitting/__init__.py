"""The objective, and the search for its minimum."""
