"""What a result says about itself, so that a page or the panel can be made from the saved layer alone.

It is a custom property of the layer, and so travels with the style: in a project, a ``.qml`` or a GeoPackage.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Any

from qgis.core import QgsMapLayer

from ..algorithms import InputError

FORMAT = 1
PROPERTY = "agglomeration/record"
MOST_PLACES = 6
"""A page labels no more."""


@dataclass(frozen=True)
class Place:
    """A label, at kilometres east and north in the plane of its caption's :class:`Ground`."""

    name: str
    x: float
    y: float


@dataclass(frozen=True)
class Page:
    """One map of a layer; for a table, one sector's verdict.

    Attributes:
        title: In words, such as "Where furniture specialises".
        finding: A sentence or two that can be quoted: the verdict first, with the size of the effect.
        sector: The code, in a layer with a page for each sector or band.
        name: What a list calls this page, such as the sector's title. Left out, the code.
        places: Those that matter most, the first first.
        fields: In a layer with fields for each sector, this one's by the roles that the style knows.
        band: In a raster with a band for each page, this one's number.
        breaks: That band's own classes, if it has any.
        caveats: What must be read with this page alone.
    """

    title: str
    finding: str = ""
    sector: str = ""
    name: str = ""
    places: Sequence[Place] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    band: int = 0
    breaks: Sequence[float] = ()
    caveats: Sequence[str] = ()

    @property
    def label(self) -> str:
        return self.name or self.sector or self.title

    @property
    def is_of_rows(self) -> bool:
        """Whether the sector is some of the layer's rows, and not its fields or a band."""
        return bool(self.sector) and not self.fields and not self.band


@dataclass(frozen=True)
class Ground:
    """The plane in which the run measured, as WKT, and the outline of the study area in it, as WKT in kilometres.

    If the ``land`` only stands in for a study area, the ``note`` says what it is.
    """

    crs: str
    km_per_unit: float
    land: str = ""
    note: str = ""


@dataclass(frozen=True)
class Caption:
    """The words around a layer's maps.

    Attributes:
        pages: In the order of an atlas, the most telling first. The layer opens on the first.
        legend: What the colours stand for, with the unit.
        method: One line with the method, its authors and the settings that a reader needs.
        caveats: What must be read with every page.
        labels: Those of the fields that do not mean the usual here, such as distances in minutes.
    """

    pages: Sequence[Page]
    legend: str = ""
    method: str = ""
    ground: Ground | None = None
    caveats: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)

    def with_fields(self, names: Mapping[str, str]) -> Caption:
        """With the names that the result fields got in a file."""
        pages = [
            replace(page, fields={role: names.get(name, name) for role, name in page.fields.items()})
            for page in self.pages
        ]
        return replace(self, pages=pages)


@dataclass(frozen=True)
class Record:
    """Which run made a layer, as which of its outputs.

    Attributes:
        run: The same for all layers of one run.
        model: The name of the model of which the run was a step, if any.
        style: What its style showed at first. The caption's legend holds as long as it does.
    """

    run: str
    run_title: str
    algorithm: str
    output: str
    caption: Caption | None = None
    model: str = ""
    style: str = ""

    @property
    def pages(self) -> Sequence[Page]:
        return self.caption.pages if self.caption else ()

    def store(self, layer: QgsMapLayer) -> None:
        layer.setCustomProperty(PROPERTY, json.dumps({"format": FORMAT, **asdict(self)}, default=float))


def stored_record(layer: QgsMapLayer) -> Record | None:
    text = layer.customProperty(PROPERTY)
    try:
        return _parsed(text) if text else None
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"The description stored with “{layer.name()}” cannot be read: it is damaged, or from a later version of "
            "the plugin. Update the plugin, or run the algorithm again."
        ) from error


@lru_cache(maxsize=64)
def _parsed(text: str) -> Record:
    values: dict[str, Any] = json.loads(text)
    if values.pop("format") > FORMAT:
        raise ValueError("a later format")
    if caption := values["caption"]:
        pages = [Page(**{**page, "places": [Place(**each) for each in page["places"]]}) for page in caption["pages"]]
        ground = caption["ground"] and Ground(**caption["ground"])
        values["caption"] = Caption(**{**caption, "pages": pages, "ground": ground})
    return Record(**values)
