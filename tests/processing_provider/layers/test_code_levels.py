import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.processing_provider.layers.code_levels import Levels

# A grand total, a section, a division, its two groups, and two more divisions: one in the section and one outside.
SYSTEMS = {
    "NAICS": "00|31-33|311|3111|3112|332|44-45",
    "CBP": "------|31----|311///|3111//|3112//|312///|44----",
    "padded": "0000|3000|3100|3110|3120|3200|4400",
    "NACE": "TOTAL|C|C10|C10.1|C10.2|C11|G",
    "Eurostat": "TOTAL|B-E|C10-C12|C10|C11|D|G-I",
    "fields": "total|n31_33|n311|n3111|n3112|n332|n44",
    "titled": "Total, all industries|31-33 Manufacturing|311 Food|3111 Feed|3112 Grain|332 Metal|44 Retail",
    "sections": "_T|C|10|101|102|25|47",
    "Destatis": "Insgesamt|WZ08-C|WZ08-10|WZ08-101|WZ08-102|WZ08-25|WZ08-47",
    "wide CBP": "------|31----|311///|3111//|3112//|336///|452///",
    "names": "Everything|Industry|Food|Feed|Grain|Metal|Retail",
}


def published(system, regions, seed):
    feed, grain, metal, retail = np.random.default_rng(seed).integers(20, 2000, (4, regions)).astype(float)
    counts = feed + grain + metal + retail, feed + grain + metal, feed + grain, feed, grain, metal, retail
    return dict(zip(SYSTEMS[system].split("|"), counts))


@given(st.sampled_from(list(SYSTEMS)), st.integers(3, 60), st.integers(0, 999), st.randoms(use_true_random=False))
def test_totals_are_found_in_any_system_and_order(system, regions, seed, random):
    counts = published(system, regions, seed)
    names = list(counts)
    levels = Levels.of({name: counts[name] for name in random.sample(names, len(names))})
    assert set(levels.parts) == set(names[:3])
    assert levels.total().tolist() == counts[names[0]].tolist()


@pytest.mark.parametrize("system", ["NAICS", "CBP", "NACE", "Eurostat"])
def test_withheld_and_rounded_cells_do_not_hide_a_total(system):
    counts, rng = published(system, 40, 0), np.random.default_rng(0)
    whole = next(iter(counts.values()))
    rounded = {name: np.where(rng.random(40) < 0.2, np.nan, 5 * np.rint(values / 5)) for name, values in counts.items()}
    levels = Levels.of(rounded)
    assert set(levels.parts) == set(list(counts)[:3])
    assert (levels.total() <= 1.01 * whole).all()


@given(
    st.integers(2, 40), st.integers(2, 30), st.sampled_from(["{}", "s{}", "{:02d}", "Sector {}"]), st.integers(0, 999)
)
def test_a_plain_list_has_no_totals(sectors, regions, form, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rng.lognormal(3, 1.5, (sectors, 1)) * rng.lognormal(0, 1, (sectors, regions))).astype(float)
    assert Levels.of({form.format(number + 1): row for number, row in enumerate(counts)}).parts == {}


@pytest.mark.parametrize(
    ("counts", "total"),
    [
        ("WZ08-10=5|WZ08-13=7|WZ08-25=20|WZ08-47=90", 122),
        ("WZ08-C=30|WZ08-10=5|WZ08-G=20|WZ08-47=9", 50),
        ("A~S 全産業=159|A~R=141|C~S=139|C~R=121|A~B=20|D 建設業=75|E=11|I=35|S=18", 159),
        ("AR=141|CS=139|CR=121|AB=20|D=75|E=11|I=35|S=18", 159),
        ("B-N_X_K=285|C=106|C10=20|F=66|K=30", 315),
        ("0010=225|C=106|10=20|G=53", 225),
        ("Column Total=160|Farms=20|Mines=75|Shops=70", 160),
        ("Alle Wirtschaftszweige=87|Bau=20|Handel=30", 87),
        ("Total manufacturing=87|Farms=20|Mines=30", 137),
        ("Industry=86|of which: food=75|Farms=20|Services=95", 201),
    ],
)
def test_published_lists_add_up_to_the_economy(counts, total):
    pairs = (entry.split("=") for entry in counts.split("|"))
    assert Levels.of({name: np.array([float(count)]) for name, count in pairs}).total().tolist() == [total]


def test_the_us_industries_have_no_totals_until_they_are_added(data):
    rows = pd.read_csv(data / "us_county_industry.csv", dtype={"naics4": str}).query("year == 2019")
    wide = rows.pivot(index="fips", columns="naics4", values="establishments").fillna(0)
    assert Levels.of({name: wide[name].to_numpy() for name in wide}).parts == {}
    factories = wide.filter(regex="^3[123]")
    wide = wide.assign(Manufacturing=factories.sum(axis=1))
    assert {*Levels.of({name: wide[name].to_numpy() for name in wide}).parts["Manufacturing"]} == {*factories}
