"""Related industries and colocation quotients: against ecomplexity, on real data, and at ten times the size."""

import numpy as np
from harness import DATA, OUT, headless, main, qgis_process, through_qgis, timed, versus, watched
from layers import cells, ogr, towns, write_layer, write_points

from agglomeration.algorithms.regional import group_industries, relate_industries
from support.patterns import united_states
from support.peers import ask_peer

ECOMPLEXITY = """
import pandas as pd
from ecomplexity import ecomplexity
rows = pd.DataFrame(counts).stack().rename_axis(["r", "s"]).reset_index(name="n").query("n > 0").assign(t=1)
names, answer = {"time": "t", "loc": "r", "prod": "s", "val": "n"}, []
for _ in range(3):
    start = time.perf_counter()
    ecomplexity(rows, names, check_logsupermodularity=False)
    answer.append(time.perf_counter() - start)
"""


def peers():
    counts = united_states(DATA, 2019).to_numpy()
    theirs, baseline = min(ask_peer(ECOMPLEXITY, counts=counts)), "ecomplexity without its log-supermodularity check"
    ours = timed(relate_industries, counts, repeats=3)[1]
    versus("Proximity, its test, density and complexity of 288 industries", ours, baseline, theirs)
    ours = timed(lambda: group_industries(relate_industries(counts).excess), repeats=3)[1]
    versus("the same, with the groups", ours, baseline, theirs)


def real():
    counties, wide = f"{DATA}/us_counties.gpkg|layername=counties", OUT / "wide.gpkg"
    table = {"INPUT": DATA / "us_county_industry.csv", "REGION_FIELD": "fips", "SECTOR_FIELD": "naics4"}
    table.update(WEIGHT_FIELD="establishments", FILTER="year = 2019", UNLISTED=1)
    fields = ";".join(united_states(DATA, 2019).columns)
    qgis_process().run("countbyregion", REGIONS=counties, ID_FIELD="fips", **table, OUTPUT=wide)
    given = {"REGIONS": wide, "ID_FIELD": "fips", "COUNT_FIELDS": fields, **outputs("GROUPS", "COMPLEXITY")}
    through_qgis(
        "`relatedindustries`, 288 industries in the US counties, with the report", "relatedindustries", **given
    )
    city = {"INPUT": f"{DATA}/mississauga.gpkg|layername=establishments_2018_2019", "FILTER": "year = 2019"}
    for digits in (2, 3):
        label = f"`colocationquotient`, Mississauga's {digits}-digit sectors, 999 shuffles, with the map and the report"
        through_qgis(label, "colocationquotient", **city, SECTOR_FIELD=f"naics{digits}", **outputs("POINTS"))


def outputs(*layers):
    return {"REPORT": OUT / "report.html", **{name: OUT / f"{name}.gpkg" for name in ("OUTPUT", *layers)}}


def growth():
    for regions, sectors in ((3_000, 100), (30_000, 100), (3_000, 1000)):
        rng = np.random.default_rng(0)
        polygons = cells(regions, rng)[0]
        homes = np.where(rng.random((10, len(polygons))) < 0.1, 3, 1) * rng.lognormal(0, 1.3, len(polygons))
        counts = {f"n{at}": rng.poisson(homes[at % 10] * rng.lognormal()) for at in range(sectors)}
        layer = write_layer(OUT / f"regions{regions}_{sectors}.gpkg", polygons, ogr.wkbPolygon, **counts)
        given = {"REGIONS": layer, "COUNT_FIELDS": ";".join(counts), **outputs("GROUPS")}
        watched(f"Relating {sectors:,} industries in {len(polygons):,} regions", "relatedindustries", **given)
    for size in (15_000, 150_000):
        rng = np.random.default_rng(0)
        xy = towns(size, (640, 876), rng).round(1)
        sector = np.where(rng.random(size) < 0.3, xy[:, 0].astype(int) % 20, rng.integers(0, 20, size))
        given = {"INPUT": write_points(OUT / f"points{size}.gpkg", xy, sector=sector), "SECTOR_FIELD": "sector"}
        watched(
            f"Colocation of {size:,} points in 20 sectors, 999 shuffles", "colocationquotient", **given, **outputs()
        )


def hindcast():
    """How often the five opportunities that lead in each county in 2017 are its specialisations in 2021."""
    headless.start_qgis()
    from agglomeration.ui.reports.regional.relatedness.industry_space import READY

    before = united_states(DATA, 2017)
    start, end = (
        relate_industries(each) for each in (before, united_states(DATA, 2021).reindex_like(before).fillna(0))
    )
    lacking, size = ~start.specialised, before.sum(axis=1).rank(method="min").to_numpy() // 10
    entered = lacking & end.specialised
    usual = np.zeros(entered.shape)
    for own in (size == each for each in np.unique(size)):
        usual[own] = entered[own].sum(axis=0) / lacking[own].sum(axis=0).clip(1)
    for name, least in (("density", 0), ("readiness", READY)):
        score = np.where(lacking, np.nan_to_num(getattr(start, name), nan=-1), -1)
        named = (score >= np.sort(score, axis=1)[:, -5, None]) & (score >= least)
        print(f"| {name} | {named.sum():,} | {entered[named].mean():.1%} | {usual[named].mean():.1%} |")


if __name__ == "__main__":
    main(peers, real, growth, hindcast)
