"""The Record page, and the window's end of the recorder."""
