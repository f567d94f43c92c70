"""The reports on the SARD model."""
