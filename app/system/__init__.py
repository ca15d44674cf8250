"""Files, folders and processes on this computer."""
