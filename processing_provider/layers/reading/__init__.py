"""Files and layers as tables, points, regions and rasters: checked, and in kilometres."""
