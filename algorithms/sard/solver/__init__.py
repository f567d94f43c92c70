"""Equation 1 by finite volumes, for estimates, forecasts and simulations alike."""
