"""Indices for data by region."""
