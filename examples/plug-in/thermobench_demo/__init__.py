"""Drivers for a make-believe instrument. Copy this package, and put your vendor's calls where `box` is called."""
