from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.algorithms import InputError
from agglomeration.processing_provider.layers.periods import in_time_order
from support.running import point_layer, run

SPELLINGS = (
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d", "%d%m%Y"),
    *("%b %Y", "%B %d, %Y", "%d-%b-%y", "%b-%y", "%m/%Y", "%YM%m", "%Y年%m月", "%d/%m/%Y 00:00", "%Y-%m-%dT12:00:00"),
)


@given(st.sets(st.dates(date(1990, 1, 1), date(2024, 12, 31)), min_size=2, max_size=5), st.sampled_from(SPELLINGS))
def test_dates_are_in_order_or_in_doubt_but_never_wrong(dates, spelling):
    labels = list(dict.fromkeys(day.strftime(spelling) for day in sorted(dates)))
    try:
        assert in_time_order(sorted(labels)) == labels
    except InputError:
        assert not spelling.startswith(("%Y-", "%YM", "%b %Y", "%B", "%m/%Y"))


@pytest.mark.parametrize(
    "labels",
    [
        "31/12/2018|01/06/2019",
        "31/01/2019|01/06/2019|15/11/2019",
        "1/31/2019|6/1/2019|11/15/2019",
        "31/12/18|01/06/19",
        "Dec 2018|Feb 2019|Apr 2019",
        "Dez. 2018|März 2019|Mai 2019|Okt. 2019",
        "1er février 2019|août 2019",
        "gennaio|aprile|dicembre",
        "Dec-18|Apr-19",
        "Q4 2018|Q1 2019|Q3 2019",
        "4Q18|1Q19",
        "4th quarter 2018|1st quarter 2019|2nd quarter 2019",
        "2019Q2|2019Q4",
        "H2 2018|H1 2019|H2 2019",
        "W52 2018|W1 2019|W10 2019",
        "2018/19|2019/20",
        "Spring 2018|Autumn 2019",
        "wave 9|wave 10",
        "-1|0|2|10",
        "2018.25|2018.5",
        "31122018|1062019",
        "before|after",
        "98|99|00",
        "FY99|FY01",
        "98/99|00/01",
        "平成28年|令和3年",
        "Spring 2019|Autumn 2019",
        "2018-12-31|Feb 2019|13/06/2019",
    ],
)
def test_usual_spellings(labels):
    assert in_time_order(sorted(labels.split("|"))) == labels.split("|")


@pytest.mark.parametrize("labels", ["boom|bust", "Winter 2018|Summer 2018", "2018-12-31|31/12/2018"])
def test_labels_that_do_not_tell(labels):
    assert in_time_order(labels.split("|")) is None


def test_days_that_could_be_months_are_quoted():
    with pytest.raises(InputError, match=r"“01/02/2019”, “02/01/2019” is in doubt"):
        in_time_order(["01/02/2019", "02/01/2019"])


def test_the_spelling_does_not_change_the_sign_of_a_change():
    rng = np.random.default_rng(0)
    spelled = {"year": (2018, 2019), "day": ("31/12/2018", "01/06/2019"), "word": ("spread", "packed")}
    fields = {name: np.repeat(labels, 30) for name, labels in spelled.items()}
    points = point_layer(np.vstack([rng.uniform(0, 20, (30, 2)), rng.uniform(8, 12, (30, 2))]).tolist(), **fields)
    year, day, word = (
        run("urbanizationchange", INPUT=points, PERIOD_FIELD=name, BANDWIDTH=2, SIMULATIONS=0) for name in spelled
    )
    assert day["DELTA_U"] == year["DELTA_U"] > 0
    assert not day.warnings
    assert "in doubt, and is taken as “packed”, “spread”" in word.warnings
