"""The integrated estimator: equation 1 solved over the period, and fitted to the state at its end."""
