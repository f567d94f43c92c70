"""The reports on the distance-based measures."""
