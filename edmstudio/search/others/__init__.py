"""The one source of other layouts: second places, mirrored groups, fresh starts, other placings."""
