"""The reports on cluster schemes."""
