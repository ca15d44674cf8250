"""How long work says where it is, and is cancelled."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the steps done and their total. It cancels the work by raising."""
