from types import SimpleNamespace

import numpy as np
import pytest

from agglomeration.ui.reports.cluster_schemes.scheme_words import Industry, page_title
from agglomeration.ui.reports.wording import SectorNames


@pytest.mark.parametrize(
    ("code", "within", "opening", "in_table"),
    [
        ("3363", "sector 3363", "Sector 3363", "3363"),
        ("carpets", "carpets", "Carpets", "carpets"),
        ("n51", "iT services", "iT services", "iT services (n51)"),
        ("13", "家具", "家具", "家具 (13)"),
    ],
)
def test_a_sector_reads_as_a_name_wherever_it_stands(code, within, opening, in_table):
    names = SectorNames({"n51": "iT services", "13": "家具"})
    assert (names(code), names.opening(code), names.with_code(code)) == (within, opening, in_table)


def test_a_title_claims_clusters_only_if_the_scheme_is_more_than_chance():
    def title(p_value, significant):
        scheme = SimpleNamespace(p_value=p_value, significant=np.array(significant, dtype=bool))
        return page_title(Industry("3363", scheme, None, None, "economy", True, None))

    assert [title(0.01, [1]), title(0.1, [1]), title(0.1, [0]), title(1, [])] == [
        f"Sector 3363: {subject}"
        for subject in ("where it clusters", "weak signs of clusters", "no significant cluster", "no cluster")
    ]
