"""Layers to arrays, and arrays to layers, for any method. Beside reading and writing lies what both use."""
