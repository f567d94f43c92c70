"""The firm-level cluster index."""
