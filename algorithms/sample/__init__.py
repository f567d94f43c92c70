"""A made-up country whose true clusters and parameters are known."""

from .country import Country, sample_country

__all__ = ["Country", "sample_country"]
