"""Methods that turn a graph into positions. Each is a generator of events."""
