"""The provider that puts the algorithms in the toolbox, the modeler and qgis_process."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..ui.resources import icon_path
from .cluster_schemes.agglomeration_coordination import AgglomerationCoordination
from .cluster_schemes.agglomeration_spacing import AgglomerationSpacing
from .cluster_schemes.cluster_scheme import ClusterScheme
from .cluster_schemes.convex_solid import ConvexSolid
from .cluster_schemes.region_network import RegionNetwork
from .data.count_by_region import CountByRegion
from .data.sample_data import SampleData

ALGORITHMS = (
    SampleData,
    CountByRegion,
    RegionNetwork,
    ConvexSolid,
    ClusterScheme,
    AgglomerationSpacing,
    AgglomerationCoordination,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "agglomeration"

    def name(self) -> str:
        return "Agglomeration"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("agglomeration")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
