"""The docked panels. Each observes the document."""
