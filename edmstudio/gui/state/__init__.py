"""What is open in the window: the network, its edits, its runs and the selection."""
