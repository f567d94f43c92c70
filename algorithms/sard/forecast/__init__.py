"""Forecasts, and the counterfactuals of section 4.3."""
