"""Measures from the distances between establishments."""
