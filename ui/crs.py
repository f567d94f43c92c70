"""Keeping a CRS usable after the thread that made it has ended.

QGIS shares its CRS objects through a cache. When one of Qt's pooled threads expires, 30 seconds after its last task,
every CRS in that cache that the thread made goes hollow: it is still valid and has its id, but its definition is empty.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..algorithms import InputError


@contextmanager
def lasting_crs() -> Iterator[None]:
    """No CRS that exists before this block, or is made in it, goes hollow later, since none stays in the cache."""
    QgsCoordinateReferenceSystem.invalidateCache()
    try:
        yield
    finally:
        QgsCoordinateReferenceSystem.invalidateCache()


def usable_crs(layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
    """The layer's CRS, made anew if it is hollow. The layer is not changed, so any thread may call this."""
    crs = layer.crs()
    if not _is_hollow(crs):
        return crs
    recovered = _recovered(crs, layer)
    if recovered is None:
        raise InputError(
            f"QGIS has lost the definition of the CRS of “{layer.name()}”, as it sometimes does with temporary "
            "layers. Choose that CRS again in the layer's properties."
        )
    return recovered


def repair_crs(layer: QgsMapLayer) -> None:
    """Give a layer whose CRS is hollow the same CRS with its definition. Call this in the layer's own thread."""
    if _is_hollow(layer.crs()):
        _replace_crs(layer, usable_crs(layer))


def repair_project(project: QgsProject) -> None:
    """Repair the CRS of the project and of each of its layers, as far as they can be recovered."""
    for layer in project.mapLayers().values():
        with suppress(InputError):  # That layer may have no part in what follows.
            repair_crs(layer)
    if _is_hollow(project.crs()) and (crs := _recovered(project.crs())) is not None:
        _replace_crs(project, crs)


def _is_hollow(crs: QgsCoordinateReferenceSystem) -> bool:
    return crs.isValid() and not crs.toWkt()


def _replace_crs(owner: QgsMapLayer | QgsProject, crs: QgsCoordinateReferenceSystem) -> None:
    # QGIS ignores a CRS that has the same id as the present one.
    was_blocked = owner.blockSignals(True)
    owner.setCrs(QgsCoordinateReferenceSystem())
    owner.blockSignals(was_blocked)
    owner.setCrs(crs)


def _recovered(
    hollow: QgsCoordinateReferenceSystem, layer: QgsMapLayer | None = None
) -> QgsCoordinateReferenceSystem | None:
    """The CRS from its id, else from the layer's source, else from the PROJ string that it may still have."""
    QgsCoordinateTransform.invalidateCache()
    with lasting_crs():
        crs = QgsCoordinateReferenceSystem(hollow.authid())
        if not crs.isValid() and isinstance(layer, (QgsVectorLayer, QgsRasterLayer)):
            options = layer.LayerOptions()
            options.skipCrsValidation = True  # Else the desktop may ask for a CRS in a dialog.
            reopened = type(layer)(layer.source(), "", layer.providerType(), options)
            # The user may have assigned the layer another CRS than its source has.
            if _is_alike(reopened.crs(), hollow):
                crs = reopened.crs()
        if not crs.isValid():
            crs = QgsCoordinateReferenceSystem.fromProj(hollow.toProj())
    if not crs.isValid():
        return None
    crs.setCoordinateEpoch(hollow.coordinateEpoch())
    return crs


def _is_alike(crs: QgsCoordinateReferenceSystem, hollow: QgsCoordinateReferenceSystem) -> bool:
    """Whether a CRS agrees with all that a hollow one still knows of itself."""
    has_same_traits = crs.description() == hollow.description() and crs.mapUnits() == hollow.mapUnits()
    return has_same_traits and hollow.toProj() in ("", crs.toProj())
