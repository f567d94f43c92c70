"""Columns and arrays as layers, rasters, packages and other files."""
