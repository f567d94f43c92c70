"""Indices for data by region."""

from .autocorrelation import Correlogram, contiguity_orders, correlogram, distance_bands
from .dartboard import dartboard_test
from .gini import SpatialGini, spatial_gini
from .indices import Concentration, coagglomeration, concentration, location_quotients
from .local_association import HotSpots, hot_spots
from .profiles import RegionalProfiles, ShiftShare, regional_profiles, shift_share

__all__ = [
    "Concentration",
    "Correlogram",
    "HotSpots",
    "RegionalProfiles",
    "ShiftShare",
    "SpatialGini",
    "coagglomeration",
    "concentration",
    "contiguity_orders",
    "correlogram",
    "dartboard_test",
    "distance_bands",
    "hot_spots",
    "location_quotients",
    "regional_profiles",
    "shift_share",
    "spatial_gini",
]
