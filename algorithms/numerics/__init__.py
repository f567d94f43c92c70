"""Arrays, grids and graphs, for any method. Nothing here is public."""
