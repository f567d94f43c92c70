"""Pages for any layer: one that has lost its caption, that the user has restyled, or that the first release wrote."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import NULL, QgsMapLayer, QgsRasterLayer, QgsRuleBasedRenderer, QgsVectorLayer

from ...algorithms import InputError
from ..captions import Caption, Page, stored_record
from ..resources import tr
from . import cluster_styles, colocation_style, sector_styles
from .paging import OF_SECTOR, follows_pages, style_mark
from .styles import Style

_EARLIER_STYLE = "Before Agglomeration"


def caption_of(layer: QgsMapLayer) -> Caption:
    """The stored caption, or else one that has no more than the layer's title and its sectors."""
    record = stored_record(layer)
    if record is not None and record.caption is not None and record.pages:
        return record.caption
    title, history = layer.metadata().title() or layer.name(), layer.metadata().history()
    made_by, is_ours, _ = "".join(history[:1]).partition(" (agglomeration:")
    method = tr("Method: {0}").format(made_by) if is_ours else ""
    pages = [
        Page(f"{title}: {page.label}", "", page.sector, page.name, fields=page.fields, band=page.band)
        for page in _sectors(layer)
    ]
    return Caption(pages or [Page(title)], title, method)


def _sectors(layer: QgsMapLayer) -> list[Page]:
    if isinstance(layer, QgsRasterLayer):
        bands = range(1, layer.bandCount() + 1) if layer.renderer().type() == "singlebandpseudocolor" else ()
        return [Page("", "", str(band), layer.bandName(band), band=band) for band in bands] * (len(bands) > 1)
    if not isinstance(layer, QgsVectorLayer):
        return []
    names = layer.fields().names()
    if quotients := [name[3:] for name in names if name.startswith("lq_") and f"q_{name[3:]}" in names]:
        return [Page("", sector=each, fields={"value": f"lq_{each}", "p_value": f"q_{each}"}) for each in quotients]
    if "sector" not in names or (layer.isSpatial() and _usual_style(layer, {}) is None):
        return []
    codes = (code for code in layer.uniqueValues(names.index("sector")) if code is not None and code != NULL)
    return [Page("", sector=code) for code in sorted(map(str, codes))]


def _usual_style(layer: QgsVectorLayer, roles: Mapping[str, str]) -> Style | None:
    """The style that the plugin gives a layer with such fields."""
    names = set(layer.fields().names())
    if roles:
        return sector_styles.quotients() if "p_value" in roles else None
    if {"cluster", "increment", "times_mean"} <= names:
        return cluster_styles.clusters("economy" if "AGAINST=1" in layer.metadata().history() else "land")
    for marks, style in (
        ({"global_extent", "local_density"}, cluster_styles.containment),
        ({"agglomeration", "clusters"}, cluster_styles.agglomerations),
        ({"core", "mean_d"}, sector_styles.cores),
        ({"core", "d_i"}, lambda: sector_styles.firms(None)),
        ({"sector", "clq", "p_adjusted"}, colocation_style.local_quotients),
        ({"sector", "m"}, lambda: sector_styles.ratios("m", tested="p_adjusted" in names)),
    ):
        if marks <= names:
            return style()
    return None


def make_pageable(layer: QgsMapLayer, page: Page) -> bool:
    """Give the layer a style that can show one sector at a time, unless it has one. False if that cannot be done.

    Otherwise every page would show the same, each under another title. A style that is replaced is kept by name.
    """
    if not (isinstance(layer, QgsVectorLayer) and layer.isSpatial() and page.sector) or follows_pages(layer):
        return True
    was_ours = stored_record(layer) is not None
    restyled = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer()) if was_ours and not page.fields else None
    style = _usual_style(layer, page.fields)
    if restyled is None and style is None:
        return False
    layer.styleManager().addStyleFromLayer(_EARLIER_STYLE)
    if restyled is not None:
        own = sector_styles.under(*(rule.clone() for rule in restyled.rootRule().children()))
        own.setFilterExpression(OF_SECTOR)
        own.setDescription(_shown_by(layer))
        for rule in own.children():
            rule.setLabel(rule.label() or layer.name())
        layer.setRenderer(QgsRuleBasedRenderer(sector_styles.under(own)))
    elif style is not None:
        style(layer, {name: name for name in layer.fields().names()})
    return True


def _shown_by(layer: QgsVectorLayer) -> str:
    """What the colours of a style stand for, as far as it tells."""
    field = getattr(layer.renderer(), "classAttribute", str)()
    column = layer.fields().lookupField(field.strip('"'))
    return layer.attributeDisplayName(column) if column >= 0 else field or layer.name()


def legend_heading(layer: QgsMapLayer, caption: Caption) -> str:
    """The caption's, unless the user has given the layer a style that shows something else."""
    renderer, record = layer.renderer(), stored_record(layer)
    if not isinstance(layer, QgsVectorLayer) or record is None:
        return caption.legend
    if follows_pages(layer):
        return next((rule.description() for rule in renderer.rootRule().children()), "") or caption.legend
    return caption.legend if style_mark(layer) == record.style else _shown_by(layer)


def unpageable(layer: QgsMapLayer) -> InputError:
    return InputError(
        f"The style of “{layer.name()}” no longer turns from sector to sector, so every map would show the same. Load "
        "the style that was saved with it, or run the algorithm again."
    )
