"""The names of regions and the titles of sectors, for results that people read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from ....algorithms import InputError
from ....algorithms.errors import examples
from ....algorithms.numerics.arrays import Floats, Texts
from ...framework.common_parameters import NAME_FIELD, PROFILED
from ...framework.declarations import Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import code, loose, match, match_sectors, numbered, rejoined
from ..table import Table
from .regions import Regions
from .table_reader import read_table
from .units import Units

_PROFILED = 3
_USUAL_FIELDS = ("name", "region_name", "nom", "nome", "nombre", "naam", "navn", "namn", "nazwa")


def name_fields(inputs: Inputs, field: Field) -> Sequence[Field | str]:
    """What to read for :func:`region_names`."""
    return [field] if field.is_given(inputs) else _USUAL_FIELDS


def region_names(log: Log, regions: Regions | Units, field: Field) -> Texts:
    """The field's names, else those in a field that is called “name” or the like, else the ids."""
    table = regions.table
    source = field if table.has(field) else next(filter(table.has_codes, _USUAL_FIELDS), None)
    if source is None:
        log.tell(f"Regions go by their ids. For names, choose a field under “{field.label}”.")
        return regions.ids
    if source is not field:
        log.tell(f"Regions are named by the field “{table.name(source)}”.")
    names = table.codes(source)
    unnamed = np.array([name is None for name in names])
    table.mention(unnamed, f"with no name in “{table.name(source)}”", "named by the id")
    return np.where(unnamed, regions.ids, names)


def profiled_regions(inputs: Inputs, log: Log, ids: Texts, names: Texts, sizes: Floats) -> list[int]:
    """The positions of the regions that the user lists by id or name, or else of the largest few."""
    if not PROFILED.value(inputs).strip():
        log.tell(f"The report profiles the largest regions. For others, list them under “{PROFILED.label}”.")
        return np.argsort(-sizes, kind="stable")[: min(_PROFILED, np.count_nonzero(sizes))].tolist()
    keys, chosen = np.array([loose(name) for name in names]), []
    for item in rejoined(PROFILED.value(inputs).split(","), ",", lambda text: loose(text) in keys):
        by_id = match([code(item)], ids)
        found = by_id if by_id[0] >= 0 else np.flatnonzero(keys == loose(item))
        if len(found) > 1:
            raise InputError(
                f"{PROFILED.label}: {len(found)} regions are called “{code(item)}”. Give the id of the one that you "
                f"mean: {examples(ids[found], 40)}."
            )
        if not len(found):
            near = [at for key in get_close_matches(loose(item), keys.tolist()) for at in np.flatnonzero(keys == key)]
            offered = (
                ids[at] if names[at] == ids[at] else f"{ids[at]} ({names[at]})" for at in near or range(len(ids))
            )
            raise InputError(
                f"{PROFILED.label}: no region has the id or name “{code(item)}”. Give one such as {examples(offered)}."
            )
        chosen.append(int(found[0]))
    return list(dict.fromkeys(chosen))


def name_column(table: Table, names: Texts, results: Iterable[str]) -> dict[str, Texts]:
    """``name``, for a result that copies the regions' fields, if the user chose the names and none is called so."""
    is_taken = any(field.casefold() == "name" for field in (*table.columns, *results))
    return {"name": names} if table.has(NAME_FIELD) and not is_taken else {}


def region_labels(regions: Regions) -> Texts:
    """For a message: the ids, with the names if the layer was read with any."""
    table = regions.table
    usual = (name for name in table.columns if name.casefold() in _USUAL_FIELDS and table.has_codes(name))
    field = next(iter(table.names(NAME_FIELD) or usual), None)
    names = regions.ids if field is None else table.codes(field)
    return np.array([id_ if name in (None, id_) else f"{id_} {name}" for id_, name in zip(regions.ids, names)], object)


def codes_first(table: Table, fields: list[str], sectors: Sequence[str]) -> list[str]:
    """The fields as they are, unless the first holds none of the sectors' codes and another does."""

    def holds_codes(name: str) -> bool:
        return bool((match_sectors(sectors, numbered(table.codes(name))[1]) >= 0).any())

    first = next(filter(holds_codes, fields), fields[0])
    return [first, *(name for name in fields if name != first)]


def sector_titles(inputs: Inputs, log: Log, layer: Layer, sectors: Sequence[str]) -> dict[str, str] | None:
    """Each sector's title from a table of codes and titles, or its code if it has none; None without the table."""
    if not layer.is_given(inputs):
        return None
    table = read_table(inputs, log, layer, everything=True)
    fields = table.code_fields()
    if len(fields) < 2:
        raise InputError(f"{layer.label}: it needs two columns, a code and then its title. Choose such a table.")
    fields = codes_first(table, fields, sectors)
    table = table.with_codes(fields[0])
    known: dict[str, list[str]] = {}
    for sector, title in zip(table.codes(fields[0]), table.codes(fields[1])):
        if title is not None:
            known.setdefault(sector, []).append(title)
    listed = list(known.values())
    titles = {sector: listed[row] for sector, row in zip(sectors, match_sectors(sectors, list(known))) if row >= 0}
    if not titles:
        raise InputError(
            f"{layer.label}: no code in its first column, “{fields[0]}” ({examples(known)}), is one of the industries "
            f"({examples(sectors)}). Put the codes first and the titles second."
        )
    if untitled := [sector for sector in sectors if sector not in titles]:
        log.warn(f"{layer.label}: there is no title for {examples(untitled, 20)}, so the code is shown.")
    if several := [sector for sector, found in titles.items() if len(set(found)) > 1]:
        log.warn(f"{layer.label}: there are several titles for {examples(several, 20)}, and the first is shown.")
    return {sector: titles.get(sector, [sector])[0] for sector in sectors}
