"""Indices for data by region."""

from .autocorrelation import Correlogram, contiguity_orders, correlogram, distance_bands
from .communities import group_industries
from .dartboard import dartboard_test
from .gini import SpatialGini, spatial_gini
from .indices import Concentration, coagglomeration, concentration, location_quotients
from .local_association import HotSpots, hot_spots
from .profiles import RegionalProfiles, ShiftShare, regional_profiles, shift_share
from .relatedness import Relatedness, relate_industries

__all__ = [
    "Concentration",
    "Correlogram",
    "HotSpots",
    "RegionalProfiles",
    "Relatedness",
    "ShiftShare",
    "SpatialGini",
    "coagglomeration",
    "concentration",
    "contiguity_orders",
    "correlogram",
    "dartboard_test",
    "distance_bands",
    "group_industries",
    "hot_spots",
    "location_quotients",
    "regional_profiles",
    "relate_industries",
    "shift_share",
    "spatial_gini",
]
