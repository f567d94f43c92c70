import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.processing_provider.layers.missing_codes import missing_codes
from support.running import grid_layer, point_layer, run

RNG = np.random.default_rng(0)
INCOMES, JOBS = RNG.normal(50_000, 9000, 200).round(), RNG.lognormal(2, 1, 200).round()
BALANCES, PERCENTS = RNG.normal(0, 900, 200).round(), RNG.uniform(0, 100, 200)


@pytest.mark.parametrize(
    ("real", "codes"),
    [
        *((INCOMES, [code]) for code in (-9999, -999, -99, -666666666, -3.4e38, 9.96921e36, 999999, -32768)),
        *((JOBS, [code]) for code in (99999, 65535, -99, float(np.float32(-999.9)))),
        (INCOMES, [99999] * 5),
        (INCOMES, [9999] * 5),
        (INCOMES, [-1] * 2),
        (INCOMES, [-666666666, -999999999, -222222222]),
        (JOBS, [9998, 9998, 9999, 9999, 9999]),
        (JOBS, [999] * 2),
        (np.minimum(JOBS, 50) * 4, [255] * 50),
        (PERCENTS, [255] * 2),
        (BALANCES, [-9999] * 2),
        (BALANCES, [-999] * 12),
        ([10, 20, 30], [9999]),
        ([], [-9999] * 3),
    ],
)
def test_codes_are_found(real, codes):
    assert missing_codes(np.array([*real, *codes, np.nan], float)) == sorted(set(codes))


@pytest.mark.parametrize(
    "values",
    [
        np.minimum(RNG.lognormal(4.5, 0.6, 2000).round(), 255),
        np.minimum(INCOMES + 40_000, 99999),
        np.repeat([4, 9, 19, 49, 99, 249, 499, 999], [90, 50, 30, 20, 9, 5, 3, 2]),
        np.repeat([0, 255], 50),
        np.repeat([-1, 0, 1], 20),
        np.append(RNG.normal(0, 0.1, 100), [-1] * 5),
        np.append(RNG.integers(5, 200, 300) * 100 - 1, [999] * 4),
        [*JOBS, 999],
        [*BALANCES, -99, -999],
        [*INCOMES, 65535, 9999],
        [-200, 100, 300],
    ],
)
def test_honest_values_that_look_like_codes_stay(values):
    assert missing_codes(np.array(values, float)) == []


@given(st.integers(0, 2**32), st.integers(3, 3000), st.floats(0, 10), st.floats(0.1, 3), st.booleans())
def test_random_counts_and_balances_hold_no_code(seed, size, scale, spread, signed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(scale, spread, size).round()
    assert missing_codes(values - rng.permutation(values) if signed else values) == []


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(
    ("algorithm", "result"), [("hotspots", "MORAN"), ("correlogram", "MORAN"), ("spatialgini", "GINI")]
)
def test_a_code_gives_the_result_of_null_and_one_warning(algorithm, result, as_text):
    null = [None if at in (7, 20) else 100.0 + at for at in range(36)]
    coded = [(str if as_text else float)(value or -9999) for value in null]
    layer = grid_layer(6, 6, null=null, coded=coded)
    found, expected = (run(algorithm, INPUT=layer, VALUE_FIELD=name, SIMULATIONS=0) for name in ("coded", "null"))
    assert found[result] == expected[result]
    assert found.warnings.count("2 features with -9999 in “coded”") == 1


def test_a_code_is_no_weight_and_no_count():
    points = point_layer([(at, 5) for at in range(1, 7)], jobs=[3, 12, 99999, 5, -9999, 20])
    counted = run("countbyregion", REGIONS=grid_layer(1, 1), INPUT=points, WEIGHT_FIELD="jobs")
    assert counted["TOTAL"] == 40
    measured = run("kdensity", INPUT=points, WEIGHT_FIELD="jobs", SIMULATIONS=0)
    for result in (counted, measured):
        assert "2 features with -9999, 99999 in “jobs”" in result.warnings
