"""Roads, for the links between regions and for distances as people travel them."""

from .distances import RoadDistances, road_distances
from .graph import Roads

__all__ = ["RoadDistances", "Roads", "road_distances"]
