"""A layout as one PDF, or as a PNG for each page."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from qgis.core import Qgis, QgsFeedback, QgsLayoutExporter

from ....algorithms import Cancelled, InputError, Progress
from ...captions import Page
from ...files import require_whole
from .atlas import MANY_PAGES, Atlas

_DPI, _DPI_OF_MANY = 200, 150
"""In a PDF, these matter only for rasters and heavy layers."""
_LONGEST_NAME = 40


def page_files(path: Path, pages: Sequence[Page]) -> list[Path]:
    """The files that an export writes. Several pictures are named after ``path`` and their sectors."""
    if path.suffix.lower() not in (".pdf", ".png"):
        raise InputError(f"Maps cannot be written to “{path.name}”. Choose a name that ends in .pdf or .png.")
    if path.suffix.lower() == ".pdf" or len(pages) == 1:
        return [path]
    names: dict[str, str] = {}
    for number, page in enumerate(pages, 1):
        name = re.sub(r"[^\w-]+", "_", page.sector).strip("_")[:_LONGEST_NAME]
        while not name or name.casefold() in names:
            name += f"_{number}"
        names[name.casefold()] = name
    return [path.with_name(f"{path.stem}_{name}{path.suffix}") for name in names.values()]


def export(atlas: Atlas, files: Sequence[Path], progress: Progress) -> None:
    """Write to the :func:`page_files`, or raise an OSError."""
    try:
        result = _pdf(atlas, files[0], progress) if files[0].suffix.lower() == ".pdf" else _png(atlas, files, progress)
    finally:
        atlas.layout.atlas().endRender()
    if result != QgsLayoutExporter.ExportResult.Success:
        raise OSError(f"QGIS could not write {files[0].name}")
    for file in files:
        require_whole(file)


def _pdf(atlas: Atlas, path: Path, progress: Progress) -> QgsLayoutExporter.ExportResult:
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi = _DPI_OF_MANY if len(atlas.pages) > MANY_PAGES else _DPI
    settings.appendGeoreference = settings.exportMetadata = False
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    if not atlas.layout.atlas().enabled():
        return QgsLayoutExporter(atlas.layout).exportToPdf(str(path), settings)
    feedback = QgsFeedback()

    def report(percent: float) -> None:
        try:
            progress(percent / 100)
        except Cancelled:  # No exception can pass through QGIS.
            feedback.cancel()

    feedback.progressChanged.connect(report)
    result = QgsLayoutExporter.exportToPdf(atlas.layout.atlas(), str(path), settings, feedback)[0]
    if feedback.isCanceled():
        raise Cancelled
    return result


def _png(atlas: Atlas, files: Sequence[Path], progress: Progress) -> QgsLayoutExporter.ExportResult:
    pages = atlas.layout.atlas()
    is_atlas = pages.enabled() and pages.beginRender()
    for number, path in enumerate(files):
        progress(number / len(files))
        if is_atlas:
            pages.seekTo(number)
        picture = QgsLayoutExporter(atlas.layout).renderPageToImage(0, dpi=_DPI)
        if not picture.save(str(path)):
            return QgsLayoutExporter.ExportResult.FileError
    return QgsLayoutExporter.ExportResult.Success
