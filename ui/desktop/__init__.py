"""The menu, the results panel and the sample project."""
