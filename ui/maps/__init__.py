"""The styles of result layers."""
