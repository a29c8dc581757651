"""What the checks found, in plain words: the findings and the verdict."""
