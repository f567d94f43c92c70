"""The urbanization index and its decomposition.

von Auer, L. and Trede, M. (2025), "Decomposing the urbanization of employment: a new measure".
"""

from .change import Change, urbanization_change
from .decomposition import Decomposition
from .establishments import Establishments
from .index import Urbanization, urbanization_index
from .smoothing import Smoother

__all__ = [
    "Change",
    "Decomposition",
    "Establishments",
    "Smoother",
    "Urbanization",
    "urbanization_change",
    "urbanization_index",
]
