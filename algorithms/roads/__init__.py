"""Roads, for the links between regions and for distances as people travel them."""

from .graph import Roads

__all__ = ["Roads"]
