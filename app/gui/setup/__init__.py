"""The Setup page, with the plan and the instruments."""
