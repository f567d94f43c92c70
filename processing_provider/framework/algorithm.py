"""What all toolbox algorithms share."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ...algorithms import Cancelled, InputError
from ...ui.resources import help_html, icon_path, tr
from .declarations import Declaration, Layer
from .inputs import Inputs
from .log import Log
from .outputs import Outputs
from .storage import published_file

_PACKAGES = {"numpy", "scipy", "pandas", "shapely", "pyproj", "matplotlib", "osgeo"}


class Group(Enum):
    """The toolbox's groups. A member's name, in lower case, is its id and its icon."""

    DATA = "Prepare data"
    CLUSTERS = "Where does an industry cluster?"
    CONCENTRATION = "Is it more concentrated than chance?"
    URBANIZATION = "How urban is it?"
    GROWTH = "What moves activity across space?"
    EXAMPLES = "Example models"


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, declares its parameters and outputs, and implements :meth:`execute`."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[Group]
    TAGS: ClassVar[str]
    PARAMETERS: ClassVar[Sequence[Declaration]]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        """Read, compute and write. Scientific packages are imported here, so that QGIS starts fast without them."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def group(self) -> str:
        return tr(self.GROUP.value)

    def groupId(self) -> str:
        return self.GROUP.name.lower()

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(", ")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.groupId())

    def shortHelpString(self) -> str:
        return help_html(self.ID)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for declaration in self.PARAMETERS:
            declaration.declare(self)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """As QGIS's own check, but it passes files that only our reader can open, such as UTF-16 or some archives."""
        layers = (item.name for item in self.PARAMETERS if isinstance(item, Layer))
        stand_ins = {
            name: QgsVectorLayer("None", name, "memory") for name in layers if published_file(parameters.get(name))
        }
        return super().checkParameterValues({**parameters, **stand_ins}, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        inputs, log = Inputs(self, parameters, context), Log(feedback or QgsProcessingFeedback())
        self._outputs = outputs = Outputs(self.PARAMETERS, inputs, log)
        try:
            with outputs:
                self.execute(inputs, outputs, log)
                log.progress(1)
        except InputError as error:
            problem = str(error)
        except Cancelled:
            problem = tr("Cancelled. No result was kept.")
        except MemoryError:
            problem = tr("The computer ran out of memory. Use a smaller or coarser input, or close other programs.")
        except ImportError as error:
            package = (error.name or "").partition(".")[0]
            if package not in _PACKAGES:
                raise
            problem = tr(
                "This algorithm needs the Python package {0}, which this QGIS lacks. Install it with your QGIS "
                "installer or system package manager (python3-{0}), then restart QGIS."
            ).format(package.replace("osgeo", "gdal"))
        else:
            return outputs.results
        # Raised out here so that QGIS shows the message alone, without the chain of tracebacks.
        raise QgsProcessingException(problem)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        outputs = self.__dict__.pop("_outputs")
        outputs.dress(context)
        return outputs.results
