"""Other programs' files: survey adjustments, and matrices that are saved as such."""
