"""The provider that puts the algorithms in the toolbox, the modeler and qgis_process."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..ui.resources import RESOURCES, icon_path
from .cluster_schemes.agglomeration_coordination import AgglomerationCoordination
from .cluster_schemes.agglomeration_spacing import AgglomerationSpacing
from .cluster_schemes.cluster_scheme import ClusterScheme
from .cluster_schemes.convex_solid import ConvexSolid
from .cluster_schemes.region_network import RegionNetwork
from .data.count_by_region import CountByRegion
from .data.sample_data import SampleData
from .data.scatter_establishments import ScatterEstablishments
from .distance.colocation.colocation_quotient import ColocationQuotient
from .distance.firm_cluster_index import FirmClusterIndex
from .distance.k_density import KDensity
from .distance.m_function import MFunction
from .example_models import ExampleModel
from .framework.runs import Runs
from .framework.staging.formats import RASTER_DRIVERS
from .publishing.export_maps import ExportMaps
from .regional.concentration_indices import ConcentrationIndices
from .regional.correlogram import Correlogram
from .regional.hot_spots import HotSpots
from .regional.location_quotient import LocationQuotient
from .regional.regional_profile import RegionalProfile
from .regional.relatedness.related_industries import RelatedIndustries
from .regional.spatial_gini import SpatialGini
from .sard.derivative_matrices import DerivativeMatrices
from .sard.estimate_raster import SardEstimateRaster
from .sard.estimate_units import SardEstimate
from .sard.forecast_raster import SardForecastRaster
from .sard.forecast_units import SardForecast
from .sard.simulate import SardSimulate
from .urbanization.change import UrbanizationChange
from .urbanization.index import UrbanizationIndex

ALGORITHMS = (
    SampleData,
    CountByRegion,
    ScatterEstablishments,
    RegionNetwork,
    ConvexSolid,
    ClusterScheme,
    AgglomerationSpacing,
    AgglomerationCoordination,
    DerivativeMatrices,
    SardEstimate,
    SardEstimateRaster,
    SardForecast,
    SardForecastRaster,
    SardSimulate,
    Correlogram,
    SpatialGini,
    UrbanizationIndex,
    UrbanizationChange,
    FirmClusterIndex,
    KDensity,
    MFunction,
    LocationQuotient,
    ConcentrationIndices,
    HotSpots,
    RegionalProfile,
    RelatedIndustries,
    ColocationQuotient,
    ExportMaps,
)


class Description(QgsProcessingProvider):
    """The provider as its algorithms know it.

    QGIS deletes a provider when its plugin is unloaded, while dialogs, models and tasks still hold algorithms that
    point to it. So they point to this twin, which is never registered and lasts as long as the application.
    """

    runs: Runs

    def id(self) -> str:
        return "agglomeration"

    def name(self) -> str:
        return "Agglomeration"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("agglomeration")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in RASTER_DRIVERS]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks for this instead."""
        return [(driver, suffix[1:]) for suffix, driver in RASTER_DRIVERS.items()]

    def loadAlgorithms(self) -> None:
        """The twin has none."""


class Provider(Description):
    def __init__(self) -> None:
        super().__init__()
        self._twin = Description(QgsApplication.instance())
        self._twin.runs = self.runs = Runs()

    def _add(self, algorithm: QgsProcessingAlgorithm) -> None:
        self.addAlgorithm(algorithm)
        algorithm.setProvider(self._twin)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self._add(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            self._add_models()

    def load_models(self) -> None:
        """Call this once the provider is registered, since a model looks its steps up in the registry."""
        self._add_models()
        self.algorithmsLoaded.emit()

    def _add_models(self) -> None:
        for path in sorted((RESOURCES / "models").glob("*.model3")):
            model = ExampleModel(f"example_{path.stem}")
            if model.fromFile(str(path)):
                self._add(model)
