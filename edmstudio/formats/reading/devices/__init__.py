"""What radios and their loggers print, turned into tables."""
