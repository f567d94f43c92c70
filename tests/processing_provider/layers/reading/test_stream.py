import numpy as np
import pytest

from support.running import grid_layer, run, saved


@pytest.mark.parametrize("count", [125, 126, 300])
def test_any_number_of_a_geopackages_fields_is_read(count, tmp_path):
    counts = {f"s{number}": np.array([number + 1, 1, 0, 0]) for number in range(count)}
    regions = saved(grid_layer(2, 2, **counts), tmp_path / "wide.gpkg")
    rows = run("concentrationindices", REGIONS=regions, COUNT_FIELDS=list(counts)).table().set_index("sector")
    expected = [(own**2).sum() / own.sum() ** 2 for own in counts.values()]
    assert rows.herfindahl[list(counts)].tolist() == pytest.approx(expected)
