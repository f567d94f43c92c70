"""Shapes, regions and neighbours, for any method. Nothing here is public."""
