"""Results that earlier releases saved."""

from qgis.core import QgsFillSymbol, QgsLayerMetadata, QgsProject, QgsRuleBasedRenderer

from agglomeration.ui.captions import PROPERTY, Caption, Ground, Page, Place, Record, stored_record
from agglomeration.ui.desktop.panel.run_view import RunView
from agglomeration.ui.desktop.project_runs import runs_in
from agglomeration.ui.maps.sector_styles import new_rule
from support.running import drawn, grid_layer

FORMAT_1 = """{"format": 1, "run": "7f", "run_title": "Clusters: towns", "algorithm": "clusterscheme",
"model": "Chain", "style": "RuleRenderer",
"output": "OUTPUT", "caption": {"legend": "Quotient", "method": "How.", "caveats": ["All."],
"ground": {"crs": "LOCAL_CS[\\"plane\\"]", "km_per_unit": 0.001,
"land": "POLYGON ((0 0, 1 0, 1 1, 0 0))", "note": "Grey."},
"pages": [{"title": "Where", "finding": "Here.", "sector": "11", "name": "Chairs", "fields": {"value": "lq_11"},
"band": 2, "breaks": [1.5], "caveats": ["One."], "places": [{"name": "Elm", "x": 0.5, "y": 0.25}]}]}}"""


def test_a_record_of_format_1_is_read_whole():
    layer = grid_layer(1, 1)
    layer.setCustomProperty(PROPERTY, FORMAT_1)
    page = Page("Where", "Here.", "11", "Chairs", [Place("Elm", 0.5, 0.25)], {"value": "lq_11"}, 2, [1.5], ["One."])
    ground = Ground('LOCAL_CS["plane"]', 0.001, "POLYGON ((0 0, 1 0, 1 1, 0 0))", "Grey.")
    caption = Caption([page], "Quotient", "How.", ground, ["All."])
    assert stored_record(layer) == Record(
        "7f", "Clusters: towns", "clusterscheme", "OUTPUT", caption, "Chain", "RuleRenderer"
    )


def test_the_panel_turns_a_result_of_the_first_release_and_keeps_its_style():
    layer = grid_layer(2, 1, sector=["a", "b"], cluster=[1, 1], increment=[9.0, 8.0], times_mean=[3.0, 30.0])
    metadata, root = QgsLayerMetadata(), new_rule()
    metadata.setHistory(["Find clusters (cluster schemes) (agglomeration:clusterscheme)", "SEED=1"])
    layer.setMetadata(metadata)
    for sector in "ab":
        root.appendChild(new_rule(QgsFillSymbol(), f"sector = '{sector}'", "Renamed"))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    project = QgsProject()
    project.addMapLayer(layer)
    (found,) = runs_in(project).values()
    assert (found.title, RunView(found).industries()[2]) == ("Find clusters (cluster schemes)", ["a", "b"])
    RunView(found).turn_to("b")
    assert [(row["sector"], labels) for row, labels in drawn(layer)] == [("b", ["≥ 25 × the average"])]
    layer.styleManager().setCurrentStyle("Before Agglomeration")
    assert [labels for _, labels in drawn(layer)] == [["Renamed"], ["Renamed"]]
