"""The spatial aggregation-repulsion-diffusion (SARD) model.

Fiaschi, D., Parenti, A. and Ricci, C. (2023), "Spatial Aggregation-Repulsion-Diffusion model: theory and estimation".
"""

from .derivatives import DerivativeMatrices, derivative_matrices
from .dynamics import Simulation, simulate
from .estimation import Estimate, estimate_sard
from .forecast.outcomes import Counterfactual, Diverged, Forecast, Trajectory
from .forecast.projection import forecast_sard
from .integrated.forces import Force, Forces, estimate_forces
from .kernels import Kernel
from .model import SardModel
from .raster import RasterSpace
from .regression import Fit
from .spatial_lag import fit_spatial_lag
from .units import UnitSpace

__all__ = [
    "Counterfactual",
    "DerivativeMatrices",
    "Diverged",
    "Estimate",
    "Fit",
    "Force",
    "Forces",
    "Forecast",
    "Kernel",
    "RasterSpace",
    "SardModel",
    "Simulation",
    "Trajectory",
    "UnitSpace",
    "derivative_matrices",
    "estimate_forces",
    "estimate_sard",
    "fit_spatial_lag",
    "forecast_sard",
    "simulate",
]
