"""The reports on data by region."""
