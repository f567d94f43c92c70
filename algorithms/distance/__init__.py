"""Distance-based measures of concentration, for all sectors at once.

- Scholl, T. and Brenner, T., "Detecting spatial clustering using a firm-level cluster index".
- Duranton, G. and Overman, H. G. (2005), "Testing for localization using micro-geographic data": K-density.
- Marcon, E. and Puech, F. (2010), "Measures of the geographic concentration of industries": M.
- Lang, G., Marcon, E. and Puech, F. (2014), "Distance-based measures of spatial concentration": m.

A sector is an array of row numbers.
"""

from .colocation import Colocation, colocation_quotients
from .effects import Effect
from .envelopes import Curve
from .firms.cores import Core, cluster_cores
from .firms.decay import Decay
from .firms.firm_index import FirmIndex, firm_cluster_index
from .firms.potential import mean_decay
from .kdensity import k_density
from .local_m import LocalTest, local_m_test
from .mfunction import MFunction, m_function

__all__ = [
    "Colocation",
    "Core",
    "Curve",
    "Decay",
    "Effect",
    "FirmIndex",
    "LocalTest",
    "MFunction",
    "cluster_cores",
    "colocation_quotients",
    "firm_cluster_index",
    "k_density",
    "local_m_test",
    "m_function",
    "mean_decay",
]
