"""Fields, forms, tables and dialogs that any page can use."""
