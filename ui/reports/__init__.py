"""The HTML reports: the builder, the charts, and a folder of reports for each family of methods."""
