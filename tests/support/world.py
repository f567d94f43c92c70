"""One small country that can feed any algorithm, going by its parameters' names. A new algorithm needs no entry here
unless it has a required parameter of a new name."""

import re
from functools import cache

import numpy as np
import pandas as pd

import headless
from agglomeration.processing_provider.framework import declarations as kinds
from support.rasters import read_raster, sample_rasters
from support.running import MEMORY, coordinates, line_layer, memory_layer, point_layer, run

SIDE = 9
FIELDS = {
    "ID_FIELD": "id",
    "REGION_FIELD": "id",
    "SECTOR_FIELD": "kind",
    "WEIGHT_FIELD": "jobs",
    "PERIOD_FIELD": "year",
    "START_FIELD": "start",
    "END_FIELD": "end",
    "VALUE_FIELD": "start",
    "TOPOGRAPHY_FIELD": "height",
}
SETTINGS = {
    "SELECTION": "id IN ('010', '043', '066')",
    "DECAYS": "0.1",
    "RADII": "15,25",
    "YEARS": 1,
    "DURATION": 0.2,
    "STEPS": 11,
}


def columns(sectors):
    """The regions', the establishments' and the members' fields and geometries."""
    rng = np.random.default_rng(7)
    corners = 10 * (
        np.stack(np.meshgrid(*[range(SIDE + 1)] * 2), axis=-1) + rng.uniform(-0.25, 0.25, (SIDE + 1, SIDE + 1, 2))
    )
    rings = [
        corners[[y, y, y + 1, y + 1, y], [x, x + 1, x + 1, x, x]].round(3) for y in range(SIDE) for x in range(SIDE)
    ]
    centres, ids = (
        np.array([ring[:4].mean(axis=0) for ring in rings]),
        np.array([f"{cell:03d}" for cell in range(SIDE**2)]),
    )
    homes = [[10, 11, 43, 66], [11, 15, 43, 57, 70], list(range(SIDE**2))]
    region = np.concatenate([rng.choice(cells, size) for cells, size in zip(homes, (50, 60, 130))])
    kind = np.repeat(sectors, (50, 60, 130))
    start = rng.uniform(80, 160, SIDE**2).round(2)
    regions = {
        "id": ids,
        "start": start,
        "end": (1.1 * start + rng.normal(0, 1, SIDE**2)).round(2),
        "height": rng.integers(0, 90, SIDE**2),
    }
    regions.update({name: np.bincount(region[kind == name], minlength=SIDE**2) for name in sectors})
    firms = {"id": ids[region], "kind": kind, "jobs": rng.integers(1, 30, 240), "year": np.tile([2010, 2020], 120)}
    members = {"sector": np.repeat(sectors[:2], (4, 5)), "region_id": ids[homes[0] + homes[1]]}
    return regions, rings, centres, firms, (centres[region] + rng.uniform(-2, 2, (240, 2))).round(3), members


def layers(sectors=("alpha", "beta", "gamma")):
    regions, rings, centres, firms, places, members = columns(list(sectors))
    grid = (centres + np.array([0.3, 0.4])).round(3).reshape(SIDE, SIDE, 2)
    return {
        "regions": memory_layer("Polygon", regions, [f"Polygon(({coordinates(ring)}))" for ring in rings]),
        "firms": point_layer(places.tolist(), **firms),
        "roads": line_layer([line.tolist() for line in (*grid, *grid.swapaxes(0, 1))], number=range(2 * SIDE)),
        "members": memory_layer("None", members),
    }


@cache
def files():
    folder = headless.scratch_folder()
    start, end = sample_rasters(folder)
    model = run(
        "sardestimate",
        INPUT=layers()["regions"],
        START_FIELD="start",
        END_FIELD="end",
        RADII="15",
        MODEL_FILE=folder / "m.json",
    )
    raster_model = run("sardestimateraster", START=start, END=end, MODEL_FILE=folder / "r.json")
    return {
        "START": start,
        "END": end,
        "result": run(
            "locationquotient",
            REGIONS=layers()["regions"],
            COUNT_FIELDS=["alpha", "beta", "gamma"],
            OUTPUT=folder / "q.gpkg",
        )["OUTPUT"],
        "sardforecast": model["MODEL_FILE"],
        "sardforecastraster": raster_model["MODEL_FILE"],
    }


def layer_role(parameter):
    if parameter.name in ("REGIONS", "ROADS", "MEMBERS"):
        return parameter.name.lower()
    if parameter.name == "STUDY_AREA" or (parameter.name == "INPUT" and kinds.POLYGONS in parameter.kinds):
        return "regions"
    return "firms" if parameter.name == "INPUT" else None


def can_go_by_road(algorithm):
    """Whether it measures between points, where roads and straight lines take different code."""
    return {"ROADS", "BENCHMARK"} <= {parameter.name for parameter in algorithm.PARAMETERS}


def inputs(algorithm, world, sectors=("alpha", "beta", "gamma"), simulations=19, stored=None, by_road=False):
    """``stored`` replaces the rasters and models of :func:`files`. Points get the roads only if ``by_road``."""
    given = {}
    for parameter in algorithm.PARAMETERS:
        name = parameter.name
        if isinstance(parameter, kinds.Layer):
            is_withheld = name == "ROADS" and can_go_by_road(algorithm) and not by_road
            value = None if is_withheld else world.get(layer_role(parameter))
        elif isinstance(parameter, kinds.File):
            value = (stored or files())[algorithm.ID]
        elif isinstance(parameter, kinds.Raster):
            value = (stored or files()).get(name)
        elif isinstance(parameter, kinds.MapLayer):
            value = (stored or files())["result"]
        else:
            value = {**FIELDS, **SETTINGS, "COUNT_FIELDS": list(sectors), "SIMULATIONS": simulations}.get(name)
        if value is None and isinstance(parameter, (kinds.Layer, kinds.Raster, kinds.Field)):
            assert parameter.optional, f"{algorithm.ID} needs {name}: give it a value in tests/support/world.py"
        # Counting by place exercises the geometries, and scattering the join.
        if (
            value is not None
            and not isinstance(parameter, (kinds.Destination, kinds.Headline))
            and not (name == "REGION_FIELD" and parameter.optional)
        ):
            given[name] = value
    return given


def outputs(algorithm, folder=None, suffix=".gpkg"):
    """Temporary layers and rasters; with a folder, every output as a file in it."""
    endings = {kinds.Sink: suffix, kinds.NewRaster: ".tif", kinds.NewFolder: ""}
    wanted = {}
    for parameter in algorithm.PARAMETERS:
        if isinstance(parameter, kinds.Destination) and folder is not None:
            ending = (
                endings[type(parameter)]
                if type(parameter) in endings
                else re.search(r"\*(\.\w+)", parameter.file_filter)[1]
            )
            wanted[parameter.name] = folder / f"{parameter.name}{ending}"
        elif isinstance(parameter, (kinds.Sink, kinds.NewRaster)):
            wanted[parameter.name] = MEMORY
    return wanted


def answer(algorithm, given):
    """Every number that a run gives, by output and field. Each field is sorted, so the order of rows does not count."""
    result, numbers = run(algorithm.ID, **given, **outputs(algorithm)), {}
    for parameter in algorithm.PARAMETERS:
        if isinstance(parameter, kinds.Headline):
            numbers[parameter.name] = np.array([result[parameter.name]], dtype=float)
        elif isinstance(parameter, kinds.NewRaster) and parameter.name in result.results:
            numbers[parameter.name] = np.array([np.nanmax(read_raster(result[parameter.name]))])
        elif isinstance(parameter, kinds.Sink) and parameter.name in result.results:
            rows = result.table(parameter.name)
            for field in rows.columns.difference(["fid"]):
                values = pd.to_numeric(rows[field], errors="coerce").astype(float)
                numbers[f"{parameter.name}.{field}"] = np.sort(values)
    return numbers, result
