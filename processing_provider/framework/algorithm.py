"""What all toolbox algorithms share."""

from __future__ import annotations

import os
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ...algorithms import Cancelled, InputError
from ...ui.addresses import archive_mistake, is_taken_for_archive
from ...ui.crs import lasting_crs
from ...ui.problems import unexpected
from ...ui.resources import help_html, icon_path, manual_url, tr
from .archives import check_input_files
from .declarations import Declaration, Layer, MapLayer
from .inputs import Inputs
from .log import Log, presentable
from .outputs import Outputs
from .packages import PACKAGES, refuse_old_packages, shortage
from .presentation import reporting_faults
from .ranges import out_of_range
from .runs import Runs
from .storage import published_file


class Group(Enum):
    """The toolbox's groups. A member's name, in lower case, is its id and its icon."""

    DATA = "Prepare data"
    CLUSTERS = "Where does an industry cluster?"
    CONCENTRATION = "Is it more concentrated than chance?"
    RELATEDNESS = "Which industries belong together?"
    PROFILE = "What is a region good at?"
    URBANIZATION = "How urban is it?"
    GROWTH = "What moves activity across space?"
    PUBLISH = "Publish a result"
    EXAMPLES = "Example models"


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, declares its parameters and outputs, and implements :meth:`execute`."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[Group]
    TAGS: ClassVar[str]
    MANUAL: ClassVar[str]
    """The page that the Help button opens."""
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

    def helpUrl(self) -> str:
        return manual_url(self.MANUAL)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for declaration in self.PARAMETERS:
            declaration.declare(self)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """As QGIS's own check, but it passes files that only our reader can open, such as UTF-16 or some archives."""
        if problem := out_of_range(self, parameters):
            return False, problem
        layers = (item.name for item in self.PARAMETERS if isinstance(item, Layer))
        stand_ins = {
            name: QgsVectorLayer("None", name, "memory") for name in layers if published_file(parameters.get(name))
        }
        is_valid, problem = super().checkParameterValues({**parameters, **stand_ins}, context)
        if not is_valid:
            problem = self._unreadable_file({**parameters, **stand_ins}, context) or problem
        return is_valid, problem

    def _unreadable_file(self, parameters: dict[str, Any], context: QgsProcessingContext) -> str | None:
        """The message for a file that exists but cannot be opened, which QGIS would call “not found”."""
        inputs = Inputs(self, parameters, context)
        for item in (item for item in self.PARAMETERS if isinstance(item, (Layer, MapLayer))):
            path = inputs.text(item.name).partition("|")[0]
            if os.path.isfile(path) and QgsProcessingUtils.mapLayerFromString(path, context) is None:
                problem = tr(
                    "{0}: {1} cannot be opened. It may be damaged, or lack some of its files, as after a download that "
                    "was cut off. Download or export it again."
                ).format(item.label, path)
                if is_taken_for_archive(Path(path)):
                    problem += " " + tr("Its path may also be the cause: {0}").format(archive_mistake())
                return problem
        return None

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        inputs, log = Inputs(self, parameters, context), Log(feedback or QgsProcessingFeedback())
        outputs = Outputs(self.PARAMETERS, inputs, log)
        runs = getattr(self.provider(), "runs", None) or Runs()
        try:
            with runs.under_way(log.feedback), lasting_crs():
                refuse_old_packages()
                check_input_files(self.PARAMETERS, inputs, log)
                with outputs:
                    self.execute(inputs, outputs, log)
                    log.progress(1)
                    outputs.commit()
        except Exception as error:
            problem = _in_words(error, runs)
        else:
            self._outputs = outputs
            return outputs.results
        # Raised out here so that QGIS shows the message alone, without the chain of tracebacks.
        raise QgsProcessingException(problem)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        outputs = self.__dict__.pop("_outputs")
        with reporting_faults(feedback):
            outputs.dress(context)
        return outputs.results


def _in_words(error: Exception, runs: Runs) -> str:
    """Why a run has ended, and what the user can do."""
    if isinstance(error, (InputError, QgsProcessingException)):
        return presentable(str(error))
    if isinstance(error, Cancelled):
        if runs.are_stopped:
            return tr("The plugin was unloaded, so no result was kept. Enable it, and open the algorithm again.")
        return tr("Cancelled. No result was kept.")
    if isinstance(error, MemoryError):
        return tr("The computer ran out of memory. Use a smaller or coarser input, or close other programs.")
    if isinstance(error, ImportError) and (package := (error.name or "").partition(".")[0]) in PACKAGES:
        return shortage(package)
    return presentable(unexpected(error, tr("No result was kept, and your data are as they were.")))
