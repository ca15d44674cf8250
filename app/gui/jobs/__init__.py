"""Work that the window hands to other processes."""
