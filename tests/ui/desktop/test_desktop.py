import shutil

import desktop
import pytest
from qgis.core import QgsProject

from agglomeration.processing_provider.provider import ALGORITHMS
from agglomeration.ui.desktop.panel.industry_charts import industry_chart
from agglomeration.ui.desktop.panel.run_view import RunView
from agglomeration.ui.desktop.panel.summary_table import SummaryTable
from agglomeration.ui.desktop.project_runs import runs_in
from desktop_tour import INDUSTRIES, tour
from support import world
from support.rasters import page_differences, pdf_texts
from support.running import drawn, run

BY_SECTOR = [
    algorithm
    for algorithm in ALGORITHMS
    if any(each.name == "SECTOR_NAMES" for each in algorithm.PARAMETERS)
    and algorithm.ID not in ("scatterestablishments", "hotspots")
]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_from_the_sample_to_an_atlas_and_back_to_the_saved_project(tmp_path):
    seen = tour(tmp_path)
    assert seen.pop("errors") == []
    del seen["milliseconds to start"]
    assert seen.pop("clicks to the atlas") <= 3
    assert seen.pop("rows in view") >= 6
    assert seen.pop("verdict").startswith("Mining has 94% of its 240 establishments")
    layers = ["Clusters", "Containment", "Cluster members", "Cluster summary", "For the layout “Clusters: Regions”"]
    files = ["study.qgz", "study_clusters_regions.gpkg", "study_clusters_regions.html", "study_sample_country.gpkg"]
    assert seen == {
        "active layer": "Regions",
        "help": "Cluster schemes",
        "against": "economy",
        "workers": True,
        "report": ["Where industries specialise"],
        "group": {"Clusters: Regions": layers},
        "window": [desktop.WIDTH, desktop.HEIGHT],
        "zoomed to the cluster": True,
        "zoomed back": True,
        "saved": files,
        "broken layers": [],
        "runs": ["Clusters: Regions"],
        "chart": True,
        "shown": ["mining", "mining"],
        "report after moving": True,
        "layout opens on": "Furniture: where it clusters",
        "shown without a summary": "carpets",
        "menus": [1, 0, 1],
        "provider after unloading": False,
        "setting": True,
        "algorithms in the menu": len(ALGORITHMS) + 5,
        "model's style": "graduatedSymbol",
        "model's group": {"From two dates to a forecast": ["Forecast: Regions", "SARD forces"]},
        "model's panel": ["Forecast: Regions", True],
        "tabs after turning back": ["Chart", "Clusters"],
        "batch": 2,
    }
    # The second atlas is QGIS's own export of the reopened layout, while the map showed mining.
    first, second = tmp_path / "atlas.pdf", tmp_path / "again.pdf"
    assert sorted(text.partition(":")[0].split()[-1].lower() for text in pdf_texts(first)) == INDUSTRIES
    # Words are compared as text, since QGIS 3.22 does not save a label's letter spacing, and so shifts them a little.
    assert [page_differences(first, second, page) for page in range(len(INDUSTRIES))] == [([], 0)] * len(INDUSTRIES)


def test_the_table_sorts_by_value_and_announces_the_industry(qgis_app):
    table, picked = SummaryTable(), []
    table.picked.connect(picked.append)
    table.show_rows(["Sector", "Gain"], [["Ant", 1200.5], ["Bee", None], ["Cat", 99.0]], ["a", "b", "c"])
    table.sortItems(1)
    table.mark("a")
    table.selectRow(0)
    assert ([table.item(row, 1).text() for row in range(3)], picked) == (["99", "1,200", ""], ["c"])


@pytest.mark.parametrize("algorithm", BY_SECTOR, ids=lambda algorithm: algorithm.ID)
def test_each_industry_has_its_own_verdict_and_chart(algorithm):
    outputs = {name: value for name, value in world.outputs(algorithm).items() if "DENSITY" not in name}
    result = run(algorithm.ID, **world.inputs(algorithm, world.layers()), **outputs)
    project = QgsProject()
    project.addMapLayers([result.context.takeResultLayer(result[name]) for name in outputs if name in result.results])
    for number, layer in enumerate(project.mapLayers().values()):
        layer.setName(f"Renamed {number}")
    (found,) = runs_in(project).values()
    view = RunView(found)
    assert {"alpha", "beta"} <= set(view.industries()[2])
    assert "alpha" in view.verdict("alpha").lower()
    assert view.verdict("alpha") != view.verdict("beta")
    first, second = (industry_chart(sector, view, 4, 2) for sector in ("alpha", "beta"))
    assert first.startswith(b"\x89PNG")
    assert first != second
    for layer in view.turn_to("beta"):
        assert {row["sector"] for row, _ in drawn(layer) if "sector" in row.fields().names()} <= {"beta"}
        assert view.shown == "beta"
