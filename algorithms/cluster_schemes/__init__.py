"""Cluster schemes on road networks.

Mori, T. and Smith, T. E., "A probabilistic modeling approach to the detection of industrial agglomerations". Section
and equation numbers are those of the working paper, which also holds the measures of sections 6 and 8.

Regions are numbered by their position. Of moves that are equally good and equally compact, the one with the lower
numbers wins, so sort the regions by id if the result must not depend on the order of rows.
"""

from .detection import detect_clusters
from .linking.links import Links, link_regions
from .network import RegionNetwork
from .schemes import ClusterScheme
from .solids import ConvexSolid, convex_solid
from .spacing import Agglomerations, DistanceTest, coordination_tests, spacing_test
from .starts import Starts

__all__ = [
    "Agglomerations",
    "ClusterScheme",
    "ConvexSolid",
    "DistanceTest",
    "Links",
    "RegionNetwork",
    "Starts",
    "convex_solid",
    "coordination_tests",
    "detect_clusters",
    "link_regions",
    "spacing_test",
]
