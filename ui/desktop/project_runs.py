"""The runs in a project. A layer is known by its record, so it may be renamed, moved and restyled."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)

from ...algorithms import InputError
from ..captions import Record, stored_record

SHEET = "layout"
"""Stands for the output's name in the record of a layer that only serves its maps."""
LAYOUT = "agglomeration/layout"
"""The property of a layout that the panel made."""
_GROUP, _REPORT, _REPORT_NEARBY = "agglomeration/run", "agglomeration/report", "agglomeration/report_from_project"


@dataclass(eq=False)
class Run:
    """``layers`` are its results and the ``sheets`` of its layouts, as they are at this moment."""

    project: QgsProject
    record: Record
    layers: list[QgsMapLayer] = field(default_factory=list)
    sheets: list[QgsMapLayer] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.record.run

    @property
    def is_sample(self) -> bool:
        return self.record.algorithm == "sampledata"

    @property
    def group(self) -> QgsLayerTreeGroup | None:
        groups = self.project.layerTreeRoot().findGroups(True)
        return next((group for group in groups if group.customProperty(_GROUP) == self.id), None)

    @property
    def title(self) -> str:
        return self.record.run_title if (group := self.group) is None else group.name()

    @property
    def maps(self) -> list[QgsMapLayer]:
        """The layers that can be printed, the main one first."""
        kinds = (QgsMapLayer.LayerType.VectorLayer, QgsMapLayer.LayerType.RasterLayer)
        return [layer for layer in self.layers if layer.isSpatial() and layer.type() in kinds]

    @property
    def vectors(self) -> list[QgsVectorLayer]:
        return [layer for layer in self.layers if isinstance(layer, QgsVectorLayer)]

    @property
    def report(self) -> Path | None:
        """Beside the project, wherever that has been moved, or else where it was written."""
        for layer in self.layers:
            for path in (
                self.project.readPath(layer.customProperty(_REPORT_NEARBY, "")),
                layer.customProperty(_REPORT),
            ):
                if path and Path(path).is_file():
                    return Path(path)
        return None

    def set_report(self, path: Path) -> None:
        for layer in self.layers:
            layer.setCustomProperty(_REPORT, str(path))
            layer.setCustomProperty(_REPORT_NEARBY, self.project.writePath(str(path)))

    def relink_report(self) -> None:
        """Note both ways to the report anew, after the project or its folder has moved."""
        if (report := self.report) is not None:
            self.set_report(report)

    def adopt(self, sheet: QgsMapLayer) -> None:
        """Make a layer one of the run's sheets, which are saved with it."""
        replace(self.record, output=SHEET, caption=None).store(sheet)

    def gather(self, ranks: Mapping[str, int], parent: QgsLayerTreeGroup) -> None:
        """Move the layers with these ids into the run's group: higher ranks on top, and tables at the bottom."""
        root, group = self.project.layerTreeRoot(), self.group
        if group is None:
            # A model may keep a step's other outputs, and not the one that the run is named after.
            is_whole = self.is_sample or self.record.output == "OUTPUT"
            first = min(self.layers, key=lambda layer: ranks.get(layer.id(), 0))
            group = new_group(parent, self.title if is_whole else first.metadata().title())
            group.setCustomProperty(_GROUP, self.id)
        arrived = (layer for layer in self.layers if layer.id() in ranks)
        for layer in sorted(arrived, key=lambda layer: (layer.isSpatial(), ranks[layer.id()])):
            old = root.findLayer(layer)
            node = QgsLayerTreeLayer(layer)
            node.setExpanded(layer in self.maps[:1])
            if isinstance(layer, QgsVectorLayer) and isinstance(layer.renderer(), QgsRuleBasedRenderer):
                rules = layer.renderer().rootRule().children()
                node.setCustomProperty("expandedLegendNodes", [rule.ruleKey() for rule in rules])
            # The new node comes first, since QGIS drops a layer that has none.
            group.insertChildNode(0 if layer.isSpatial() else len(group.children()), node)
            if old is not None:
                old.parent().removeChildNode(old)
        for node in (group, parent):  # The view left them shut while they were empty.
            node.setExpanded(False)
            node.setExpanded(True)


def new_group(parent: QgsLayerTreeGroup, title: str) -> QgsLayerTreeGroup:
    """On top, under a name that no other group has."""
    root = parent
    while root.parent() is not None:
        root = root.parent()
    return parent.insertGroup(0, free_title(title, [each.name() for each in root.findGroups(True)]))


def free_title(title: str, taken: Sequence[str]) -> str:
    return next(each for each in numbered(title, "{} ({})") if each not in taken)


def numbered(name: str, pattern: str = "{}_{}") -> Iterator[str]:
    """The name itself, and then with 2, 3 and so on."""
    yield name
    yield from (pattern.format(name, number) for number in itertools.count(2))


def record_of(layer: QgsMapLayer) -> Record | None:
    """The stored record; for a result without one, what its metadata tell. None for any other layer."""
    with suppress(InputError):
        if (record := stored_record(layer)) is not None:
            return record
    history = layer.metadata().history()
    if not history and layer.providerType() == "ogr" and (beside := Path(layer.metadataUri())).suffix == ".qmd":
        # Read into a stand-in, since it would replace what the user has written about the layer.
        stand_in = QgsVectorLayer("None", "", "memory")
        stand_in.loadNamedMetadata(str(beside))
        history = stand_in.metadata().history()
    title, is_ours, algorithm = (history[0] if history else "").partition(" (agglomeration:")
    is_main = isinstance(layer, QgsVectorLayer) and bool({"increment", "d_i"} & set(layer.fields().names()))
    return Record("\n".join(history), title, algorithm.rstrip(")"), "OUTPUT" * is_main) if is_ours else None


def runs_in(project: QgsProject) -> dict[str, Run]:
    """By their ids, in the order of the layer tree."""
    runs: dict[str, Run] = {}
    listed = [node.layer() for node in project.layerTreeRoot().findLayers()]
    layers = [layer for layer in dict.fromkeys([*listed, *project.mapLayers().values()]) if layer and layer.isValid()]
    for layer in layers:
        if (record := record_of(layer)) is not None:
            run = runs.setdefault(record.run, Run(project, record))
            kind = run.sheets if record.output == SHEET else run.layers
            if record.output == "OUTPUT":
                run.record = record
            kind.insert(0 if record.output == "OUTPUT" else len(kind), layer)
    return runs
