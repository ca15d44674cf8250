"""The guided check of a bench: what its instruments really do, in a report that can be sent with a bug."""
