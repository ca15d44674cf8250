"""From setups and data to results. The window, the command line and scripts all come here."""
