"""Algorithms that make or reshape input data."""
