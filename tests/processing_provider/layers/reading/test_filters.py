import pytest
from qgis.core import QgsField, QgsProcessingException
from qgis.PyQt.QtCore import QVariant

from support.running import grid_layer, memory_layer, run

ROWS = {
    "code": ["000", "001", "002", "003"],
    "kind": ["A", "10", "10.10", "B"],
    "jobs": ["95", "250 p", "1 200", "D"],
    "firms": ["100", "3", "20", "4"],
}


def total(expression, rows=ROWS):
    given = {"REGIONS": grid_layer(4, 1), "ID_FIELD": "id", "REGION_FIELD": "code", "WEIGHT_FIELD": "firms"}
    return run("countbyregion", **given, INPUT=memory_layer("None", rows), FILTER=expression)["TOTAL"]


@pytest.mark.parametrize(
    ("expression", "firms"),
    [
        ("jobs > 100", 23),
        ("100 <= to_real(jobs)", 23),
        ("jobs > '100'", 23),
        ("jobs > firms", 23),
        ("coalesce(jobs, 0) / 2 < 100", 104),
        ("jobs IN (1200, 95)", 120),
        ("CASE WHEN jobs > 1000 THEN 1 ELSE 0 END", 20),
        ("jobs = 'D' OR jobs < 100", 104),
        ("jobs <> 'D'", 123),
        ("kind <> 'A'", 27),
        ("kind <> 10", 124),
        ("code + firms = '0013'", 3),
        ("firms >= '2' AND firms < '4'", 23),
        ("firms + jobs > 1000", 20),
        ("kind LIKE '10.1_'", 20),
        ("code > 0 AND code LIKE '00%' AND left(code, 3) <> '003'", 23),
    ],
)
def test_a_filter_sees_numbers_as_numbers_and_codes_as_text(expression, firms):
    assert total(expression) == firms


def test_a_filter_does_not_guess_at_ambiguous_numbers():
    with pytest.raises(QgsProcessingException, match=r"“jobs” such as “1\.200” are ambiguous"):
        total("jobs > 100", {**ROWS, "jobs": ["1.200", "3", "4", "5"]})


def test_a_field_of_lists_is_named():
    rows = memory_layer("None", ROWS)
    rows.addExpressionField("array(kind)", QgsField("kinds", QVariant.StringList))
    with pytest.raises(QgsProcessingException, match=r"“kinds”.*holds lists"):
        run(
            "countbyregion",
            REGIONS=grid_layer(4, 1),
            ID_FIELD="id",
            INPUT=rows,
            REGION_FIELD="code",
            SECTOR_FIELD="kinds",
        )
