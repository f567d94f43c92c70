"""Points and published tables, added up by region and sector."""
