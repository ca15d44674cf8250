"""A rig laid out as plain shapes, which the window and the report each paint."""
