"""A survey that is only planned: the plan, its edits, and the files that it comes from."""
