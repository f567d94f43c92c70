"""The reports on urbanization."""
