"""Finished pages and atlases, through the layouts of QGIS."""
