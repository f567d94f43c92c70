"""Metres typed for km: refused at once where that would be slow or huge, and named in a warning where it is cheap."""

import re
from functools import cache

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException
from shapely.geometry import box

from agglomeration.algorithms import InputError, memory
from agglomeration.algorithms.cluster_schemes import RegionNetwork, detect_clusters, link_regions
from agglomeration.algorithms.limits import require_distance
from support import world
from support.rasters import write_raster
from support.running import grid_layer, point_layer, run

HINT = "If you meant 50,000 metres, enter 50."
RNG = np.random.default_rng(0)
DATES = {"START_FIELD": "a", "END_FIELD": "b", "YEARS": 1}


@cache
def regions():
    return grid_layer(48, 48, a=RNG.poisson(2, 48**2))


@cache
def points():
    return point_layer(RNG.uniform(0, 900, (4100, 2)).tolist(), a=RNG.uniform(1, 2, 4100), b=RNG.uniform(1, 2, 4100))


def algorithm_of(name):
    return QgsApplication.processingRegistry().algorithmById(f"agglomeration:{name}")


def refusal(algorithm, setting, **given):
    """The value that fits, from a message that must name the setting as the dialog does."""
    with pytest.raises(QgsProcessingException) as error:
        run(algorithm, **given, **{setting: "50000" if setting == "RADII" else 50_000})
    message = str(error.value)
    assert f"“{algorithm_of(algorithm).parameterDefinition(setting).description()}” is too long at 50,000 km" in message
    assert HINT in message
    return float(re.search(r"Up to ([\d,.]+) km would fit", message)[1].replace(",", ""))


@pytest.mark.parametrize(
    ("algorithm", "setting", "given"),
    [
        ("clusterscheme", "DELTA", lambda: {"REGIONS": regions(), "COUNT_FIELDS": "a", "SIMULATIONS": 0}),
        ("regionnetwork", "TOLERANCE", lambda: {"REGIONS": regions(), "ID_FIELD": "id"}),
        ("hotspots", "DISTANCE", lambda: {"INPUT": points(), "VALUE_FIELD": "a"}),
        ("spatialgini", "DISTANCE", lambda: {"INPUT": points(), "VALUE_FIELD": "a"}),
        ("correlogram", "BAND_WIDTH", lambda: {"INPUT": points(), "VALUE_FIELD": "a"}),
        ("sardestimate", "RADII", lambda: {"INPUT": points(), **DATES}),
    ],
)
def test_a_costly_distance_is_refused_with_one_that_fits(algorithm, setting, given):
    assert 50 < refusal(algorithm, setting, **given()) < 1300


def test_so_is_a_radius_beyond_a_large_raster(tmp_path):
    dates = {name: write_raster(tmp_path / f"{name}.tif", RNG.uniform(1, 2, (110, 110))) for name in ("START", "END")}
    assert 240 <= refusal("sardestimateraster", "RADII", **dates) <= 256


def test_the_distance_that_is_said_to_fit_in_memory_does(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 3e7)
    given = {"INPUT": points(), "VALUE_FIELD": "a", "SIMULATIONS": 0}
    fitting = refusal("spatialgini", "DISTANCE", **given)
    assert run("spatialgini", **given, DISTANCE=fitting).table().pairs[0] > 200_000
    with pytest.raises(QgsProcessingException, match="GB of memory"):
        run("spatialgini", **given, DISTANCE=1.2 * fitting)


@pytest.mark.parametrize(
    ("algorithm", "setting"),
    [
        ("clusterscheme", "DELTA"),
        ("regionnetwork", "TOLERANCE"),
        ("spatialgini", "DISTANCE"),
        ("correlogram", "BAND_WIDTH"),
        ("kdensity", "MAX_DISTANCE"),
        ("mfunction", "LOCAL_DISTANCE"),
        ("firmclusterindex", "CORE_GAP"),
        ("urbanizationindex", "BANDWIDTH"),
        ("sardsimulate", "RADIUS_A"),
    ],
)
def test_a_cheap_one_still_runs_and_is_warned_of(algorithm, setting):
    kind = algorithm_of(algorithm)
    result = run(algorithm, **world.inputs(kind, world.layers(), simulations=0), **{setting: 50_000})
    (warning,) = [text for text in result.log.warnings if HINT in text]
    assert warning.startswith(f"“{kind.parameterDefinition(setting).description()}” is 50,000 km")


def test_a_huge_tolerance_links_no_regions_that_another_lies_between():
    row = [box(10 * at, 0, 10 * at + 10, 10) for at in range(3)]
    assert link_regions(row, tolerance=50_000).network.pairs.tolist() == [[0, 1], [1, 2]]


def test_the_library_refuses_too_and_names_its_argument():
    size = 3000
    line = RegionNetwork(np.column_stack([range(size - 1), range(1, size)]), np.ones(size - 1), np.ones(size))
    with pytest.raises(InputError, match=r"“delta” is too long at inf .* Up to [\d,]+ units of cost would fit\.$"):
        detect_clusters(line, np.ones(size), np.ones(size), delta=np.inf)


def test_a_value_for_metres_is_suggested_only_if_it_would_fit():
    with pytest.raises(
        InputError, match=r"Too slow\. Up to 1\.[23] km would fit\. The setting is in km, not in metres\.$"
    ):
        require_distance("Reach", 50_000, lambda km: km < 1.31, "Too slow.")
