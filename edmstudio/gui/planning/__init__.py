"""The page on which a survey is planned."""
