"""The window itself: its start, menus, alarm and list of runs, and what passes between the pages."""
