"""Opening files: the import dialog, and reading off the window's thread."""
