"""The Study view: a sweep of runs, with its tables and plots filling in live."""
