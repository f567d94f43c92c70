"""Too many sectors are refused before the work, with a number that fits."""

import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from agglomeration.processing_provider.layers.code_levels import Levels
from agglomeration.processing_provider.layers.counting import sector_counts
from support.running import Log, grid_layer, memory_layer, point_layer, run

ROWS = 2500
IDS = [str(10_000 + 7 * row) for row in range(ROWS)]


def counted(algorithm="countbyregion", codes=IDS, **others):
    rows = memory_layer("None", {"code": ["000", "001"] * (len(codes) // 2), "firm": codes})
    given = {"REGIONS": grid_layer(2, 1), "ID_FIELD": "id", "REGION_FIELD": "code", "SECTOR_FIELD": "firm"}
    return run(algorithm, INPUT=rows, **given, **others)


@pytest.mark.parametrize("others", [{}, {"CODE_LENGTH": 5}])
def test_ids_as_sectors_are_refused_before_any_count_is_made(monkeypatch, others):
    with monkeypatch.context() as patched:
        patched.setattr("agglomeration.processing_provider.layers.counting.sector_counts.by_code", None)
        with pytest.raises(QgsProcessingException, match=r"2,500 different.*“Shorten the sector codes to” to 4 or"):
            counted(**others)
    assert counted(CODE_LENGTH=3)["TOTAL"] == ROWS


@pytest.mark.parametrize("way", ["CROSSWALK", "CODE_LENGTH", "SECTORS"])
@pytest.mark.parametrize("years", [1, 3])
def test_many_ids_are_refused_however_they_are_to_be_grouped(monkeypatch, way, years):
    """Some row numbers are also the codes of industries, so a crosswalk or a list of sectors finds a match."""
    monkeypatch.setattr(sector_counts, "_MOST_CELLS_OF_IDS", ROWS)
    crosswalk = memory_layer("None", {"code": IDS[:2], "group": ["food", "wood"]})
    given = {way: {"CROSSWALK": crosswalk, "CODE_LENGTH": 3, "SECTORS": IDS[0]}[way]}
    with pytest.raises(QgsProcessingException, match=r"“firm” has 2,500 different values that hardly.*like an id"):
        counted(codes=IDS * years, **given)
    in_both_regions = [code for code in IDS for _ in range(2)]
    assert counted(codes=in_both_regions, **given).table().total.tolist() == [ROWS, ROWS]


def test_no_sum_is_looked_for_among_codes_that_each_lie_in_one_region(monkeypatch):
    """That search takes minutes for ten thousand ids."""
    monkeypatch.setattr(np.linalg, "qr", None)
    assert Levels.of({code: np.eye(5)[at % 5] * (1 + at % 7) for at, code in enumerate(IDS[:200])}).parts == {}


def test_a_few_of_many_sectors_can_still_be_counted():
    assert counted(SECTORS="10000, 10007")["FIELDS"] == "10000;10007"


@pytest.mark.parametrize(
    "algorithm", ["kdensity", "mfunction", "firmclusterindex", "colocationquotient", "urbanizationindex"]
)
def test_no_measure_on_points_takes_an_id_for_the_sector(algorithm):
    points = point_layer(np.random.default_rng(0).uniform(0, 50, (ROWS, 2)).tolist(), firm=IDS)
    with pytest.raises(QgsProcessingException, match=r"“firm” has 2,500 different values in 2,500 rows.*like an id"):
        run(algorithm, INPUT=points, SECTOR_FIELD="firm")


def test_a_profile_takes_no_id_for_the_sector():
    with pytest.raises(QgsProcessingException, match="looks like an id"):
        counted("regionalprofile")


def fitting(refusal):
    return int(re.search(r"at most (\d+) sectors", str(refusal.value))[1])


def test_quotients_that_would_not_fit_the_file_are_refused_before_they_are_computed(tmp_path):
    names, log = [f"s{number}" for number in range(100)], Log()
    regions = grid_layer(2, 1, **{name: [1 + at % 5, 3] for at, name in enumerate(names)})
    with pytest.raises(QgsProcessingException, match=r"401 fields do not fit in a \.shp file.*“Industries") as refusal:
        run("locationquotient", log, REGIONS=regions, COUNT_FIELDS=names, OUTPUT=tmp_path / "q.shp")
    assert max(log.percents, default=0) <= 30
    written = run(
        "locationquotient", REGIONS=regions, COUNT_FIELDS=names[: fitting(refusal)], OUTPUT=tmp_path / "q.shp"
    )
    assert 255 - 3 < len(written.table().columns) <= 255


def test_counts_that_would_not_fit_the_file_are_told_how_many_would(tmp_path):
    with pytest.raises(QgsProcessingException, match="“Only these sectors”") as refusal:
        counted(codes=IDS[:300], OUTPUT=tmp_path / "counts.shp")
    written = counted(codes=IDS[:300], SECTORS=",".join(IDS[: fitting(refusal)]), OUTPUT=tmp_path / "counts.shp")
    assert len(written.table().columns) == 255
