"""Helpers and slow reference versions for the tests."""
