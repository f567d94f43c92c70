"""The mathematics: arrays in, frozen dataclasses out, and no QGIS.

Coordinates and distances are kilometres. The public names are those in the ``__all__`` of this package and of its
subpackages. Importing this package alone loads no scientific library.
"""

from .errors import Cancelled, InputError
from .progress import Progress
from .simulation import MonteCarlo

__all__ = ["Cancelled", "InputError", "MonteCarlo", "Progress"]
