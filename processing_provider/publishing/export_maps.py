"""The toolbox algorithm ``exportmaps``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingAlgorithm, QgsProcessingContext, QgsProject, QgsVectorLayer

from ...algorithms import InputError
from ...ui.captions import Page, stored_record
from ...ui.crs import repair_crs
from ...ui.maps.saved_styles import load_saved_style
from ...ui.resources import PAGE_FORMATS
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import SECTORS
from ..framework.declarations import Headline, MapLayer, MapLayers, NewFile, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from ..framework.storage import packaged_raster

INPUT = MapLayer("INPUT", "Result", "A layer or raster that one of these algorithms made.")
BACKGROUND = MapLayers(
    "BACKGROUND",
    "Background",
    "Borders, roads or towns, drawn in grey, or a base map. Other results by sector turn with the pages.",
    optional=True,
)
PAGE_TITLE = Text(
    "TITLE", "Title", "In place of the result's own. In it, {sector} stands for each page's sector.", optional=True
)
SOURCE = Text("SOURCE", "Source of the data", "A line for the foot of each page.", optional=True)
OUTPUT = NewFile(
    "OUTPUT",
    "Maps",
    "A PDF with a page for each sector. With a name that ends in .png, a picture for each, such as maps_mining.png.",
    PAGE_FORMATS,
)
PAGE_COUNT = Headline("PAGE_COUNT", "Number of pages")


class ExportMaps(Algorithm):
    ID = "exportmaps"
    TITLE = "Export maps (PDF or PNG)"
    MANUAL = "publishing.md#printed-maps"
    GROUP = Group.PUBLISH
    TAGS = "atlas, print, layout, page, figure, publish"
    PARAMETERS = (INPUT, BACKGROUND, SECTORS, PAGE_TITLE, SOURCE, OUTPUT, PAGE_COUNT)

    def flags(self) -> QgsProcessingAlgorithm.Flags:
        """Layouts work in the main thread alone."""
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        given = parameters.get(INPUT.name)
        return super().checkParameterValues({**parameters, INPUT.name: packaged_raster(given) or given}, context)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...ui.maps.printing.atlas import make_atlas
        from ...ui.maps.printing.export import export, page_files
        from ..layers.reading.sectors import listed
        from ..layers.writing.files import new_file

        given = INPUT.layer(inputs)
        others = [each for each in BACKGROUND.layers(inputs) if each.source() != given.source() and each.isSpatial()]
        with _own_project(inputs) as project:
            layer, *background = project.addMapLayers([_styled_copy(inputs, each) for each in (given, *others)], False)
            pages = _pages(inputs, log, layer)
            pages = [pages[at] for at in listed(inputs, SECTORS, [page.sector for page in pages])] or pages
            if title := PAGE_TITLE.value(inputs):
                pages = [replace(page, title=title.replace("{sector}", page.label)) for page in pages]
            files = page_files(Path(outputs.path(OUTPUT)), pages)
            outputs.results[OUTPUT.name] = str(files[0])
            atlas = make_atlas(project, layer, background, pages, SOURCE.value(inputs))
            project.layoutManager().addLayout(atlas.layout)
            if atlas.warning:
                log.warn(atlas.warning)
            with new_file(outputs, OUTPUT.label, files[0]) as draft:
                export(atlas, [draft.with_name(file.name) for file in files], log.stage("Drawing the pages", 0.05, 1))
        if len(files) > 1:
            log.tell(f"{len(files)} pictures were written, from {files[0].name} to {files[-1].name}.")
        outputs.headline(PAGE_COUNT, len(pages))


@contextmanager
def _own_project(inputs: Inputs) -> Iterator[QgsProject]:
    """For copies of the layers, so that the user's project stays as it is."""
    project = QgsProject()
    project.setTransformContext(inputs.context.transformContext())
    try:
        yield project
    finally:
        project.clear()


def _styled_copy(inputs: Inputs, layer: QgsMapLayer) -> QgsMapLayer:
    """Processing opens a file without its style."""
    copy, project = layer.clone(), inputs.context.project()
    repair_crs(copy)
    if stored_record(copy) is None and (project is None or project.mapLayer(layer.id()) is None):
        load_saved_style(copy)
    return copy


def _pages(inputs: Inputs, log: Log, layer: QgsMapLayer) -> Sequence[Page]:
    from ...ui.maps.adoption import caption_of

    if not layer.isSpatial():
        raise InputError(
            f"{INPUT.label}: “{layer.name()}” is a table, and has no map. Choose a layer of that run with polygons or "
            "points; the charts of a table are in the run's report."
        )
    record, pages = stored_record(layer), caption_of(layer).pages
    if record is None or not record.pages:
        log.warn(
            f"“{layer.name()}” carries no findings, so its pages have none. They are stored with a result's style: "
            "keep the .qml beside the file, or write to a GeoPackage. A result of the first release needs a new run."
        )
    elif isinstance(layer, QgsVectorLayer) and layer.subsetString():
        log.warn(f"“{layer.name()}” is filtered. The maps follow the filter, but the findings and labels do not.")
    if SECTORS.is_given(inputs) and not pages[0].sector:
        raise InputError(f"“{layer.name()}” is one map, with no sectors. Leave “{SECTORS.label}” empty.")
    return pages
