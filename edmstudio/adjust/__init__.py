"""The one least-squares adjustment: unknowns, observations, datum, noise, fit and covariance."""
