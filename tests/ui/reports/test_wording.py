import pytest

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
