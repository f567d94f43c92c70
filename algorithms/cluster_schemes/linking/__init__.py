"""From polygons and roads to the regional network."""
