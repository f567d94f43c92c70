"""What a run gets in the project for its maps to read well: a layout, and quiet land."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsSimpleFillSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..crs import repair_project
from ..maps.adoption import caption_of
from ..maps.printing.atlas import Atlas, make_atlas
from ..maps.printing.backdrop import is_heavy
from ..maps.printing.sheets import land_layer
from ..resources import tr
from .project_runs import LAYOUT, Run, free_title, runs_in


def background(run: Run, layer: QgsMapLayer) -> list[QgsMapLayer]:
    """What is ticked in the layer tree: the run's outlines, and vector layers that are neither results nor huge."""
    others = [each for each in runs_in(run.project).values() if not each.is_sample]
    pages = len(caption_of(layer).pages)
    results = {each for other in others for each in (*other.layers, *other.sheets)}
    outlines = {each for each in run.vectors if {"global_extent", "mean_d"} & set(each.fields().names())}
    return [
        each
        for each in run.project.layerTreeRoot().checkedLayers()
        if isinstance(each, QgsVectorLayer) and each.isValid() and each.isSpatial() and each is not layer
        if each in outlines or (each not in results and not is_heavy(each, pages))
    ]


def add_layout(run: Run, layer: QgsMapLayer) -> Atlas:
    """A new one each time, so that no edit to an earlier one is lost. Its own layers go with the run's."""
    project = run.project
    repair_project(project)
    atlas, manager = make_atlas(project, layer, background(run, layer)), project.layoutManager()
    name = free_title(run.title if layer is run.maps[0] else layer.name(), [each.name() for each in manager.layouts()])
    atlas.layout.setName(name)
    atlas.layout.setCustomProperty(LAYOUT, True)
    manager.addLayout(atlas.layout)
    if atlas.sheets:
        group = (run.group or project.layerTreeRoot()).addGroup(tr("For the layout “{0}”").format(name))
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        for sheet in atlas.sheets:
            run.adopt(sheet)
            group.addLayer(sheet).setExpanded(False)
    return atlas


def add_land(run: Run) -> None:
    """Under patches that would lie on polygons in the loud colour that QGIS gives any new layer."""
    caption, group = caption_of(run.maps[0]), run.group
    ground = caption.ground
    if group is None or ground is None or not ground.land or ground.note or not caption.pages[0].is_of_rows:
        return
    if any(map(_is_unstyled, run.project.layerTreeRoot().checkedLayers())):
        land = land_layer(ground, QgsCoordinateReferenceSystem.fromWkt(ground.crs), is_opaque=True)
        run.adopt(land)
        group.insertLayer(len(run.maps), run.project.addMapLayer(land, False))


def _is_unstyled(layer: QgsMapLayer) -> bool:
    if not isinstance(layer, QgsVectorLayer) or not isinstance(layer.renderer(), QgsSingleSymbolRenderer):
        return False
    fill, usual = layer.renderer().symbol().symbolLayer(0), QgsSimpleFillSymbolLayer()
    return isinstance(fill, QgsSimpleFillSymbolLayer) and all(
        part(fill) == part(usual) for part in (type(usual).brushStyle, type(usual).strokeColor, type(usual).strokeWidth)
    )
