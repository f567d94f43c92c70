"""Indices for data by region."""

from .autocorrelation import Correlogram, contiguity_orders, correlogram, distance_bands
from .dartboard import dartboard_test
from .gini import SpatialGini, spatial_gini
from .indices import Concentration, coagglomeration, concentration, location_quotients

__all__ = [
    "Concentration",
    "Correlogram",
    "SpatialGini",
    "coagglomeration",
    "concentration",
    "contiguity_orders",
    "correlogram",
    "dartboard_test",
    "distance_bands",
    "location_quotients",
    "spatial_gini",
]
