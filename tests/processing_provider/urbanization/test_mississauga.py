"""Made-up data on Mississauga's sites. benchmarks/placebos.py has the full table of size and power."""

import numpy as np
import pandas as pd
import pytest

from support.placebos.sizes import share_significant
from support.placebos.urbanization import City, placebo_changes


@pytest.fixture(scope="module")
def city(data):
    return City(data)


def test_at_a_small_bandwidth_shuffled_sectors_are_seldom_rural_and_planted_ones_urban(city):
    rng = np.random.default_rng(1)
    given = {"BANDWIDTH": 0.25, "SIMULATIONS": 199}
    sectors = pd.concat([city.classes(city.with_urban_sectors(rng, 3), **given) for _ in range(5)])
    is_planted = sectors.index.str.startswith("u")
    assert 0.02 <= share_significant(sectors.p_value[~is_planted]) <= 0.08
    assert (sectors["class"][~is_planted].value_counts()["rural"]) <= 0.045 * sectors.p_value.count()
    assert "urban" in set(sectors["class"][is_planted]) <= {"urban", "neither"}


def test_a_panel_holds_its_level_and_shows_two_percent_leaving_town(city):
    rng = np.random.default_rng(2)
    null = placebo_changes(city, rng, city.panel, 20, ID_FIELD="id", SIMULATIONS=199)[1]
    assert 0.02 <= share_significant(null.p_value) <= 0.08
    assert city.change(city.panel(rng, leaving=0.02, share=0.01), ID_FIELD="id")["P_VALUE"] <= 0.01
