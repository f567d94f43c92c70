import shutil

import pytest

import headless
from agglomeration.processing_provider.provider import ALGORITHMS
from agglomeration.ui.desktop.industry_charts import industry_chart
from agglomeration.ui.desktop.summary_table import SummaryTable
from desktop_tour import launch
from support import world
from support.peers import ask_peer
from support.running import run


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_the_tutorial_in_the_real_desktop(tmp_path):
    seen = launch(tmp_path)
    assert seen.pop("errors") == []
    del seen["milliseconds to start"]
    assert seen == {
        "menus": [1, 0, 1],
        "provider after unloading": False,
        "algorithms in the menu": len(ALGORITHMS) + 4,
        "active layer": "Regions",
        "against": "economy",
        "workers": True,
        "setting": True,
        "shown without a summary": "mining",
        "ticked": ["furniture", "furniture"],
        "chart": True,
        "model's style": "graduatedSymbol",
        "batch": 2,
        "help": "Which method answers which question",
    }


def test_the_table_sorts_by_value_and_announces_the_industry(qgis_app):
    table, picked = SummaryTable(), []
    table.picked.connect(picked.append)
    table.show_rows(["Sector", "Gain"], [["a", 1200.5], ["b", None], ["c", 99.0]])
    table.sortItems(1)
    table.selectRow(0)
    assert ([table.item(row, 1).text() for row in range(3)], picked) == (["99", "1,200", ""], ["c"])


@pytest.mark.parametrize(
    "name", ["kdensity", "mfunction", "firmclusterindex", "urbanizationindex", "concentrationindices"]
)
def test_each_industry_has_its_own_chart(name):
    algorithm = next(each for each in ALGORITHMS if name == each.ID)
    sinks = [key for key in ("SUMMARY", "OUTPUT") if key in world.outputs(algorithm)]
    result = run(name, **world.inputs(algorithm, world.layers()), **dict.fromkeys(sinks, "TEMPORARY_OUTPUT"))
    layers = [result.layer(sink) for sink in sinks]
    first, second = (industry_chart(sector, layers[0], layers) for sector in ("alpha", "gamma"))
    assert first.startswith(b"\x89PNG")
    assert first != second


@pytest.mark.slow
def test_every_qt_name_exists_in_qt6_and_the_table_runs_there():
    code = """
import ast, functools, importlib, os, pathlib, runpy, PyQt6
missing, root = [], pathlib.Path(str(root))
for path in [root / "plugin.py", *root.glob("ui/**/*.py"), *root.glob("processing_provider/**/*.py")]:
    tree, names = ast.parse(path.read_text()), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt."):
            module = importlib.import_module(node.module.replace("qgis.PyQt", "PyQt6"))
            names.update({alias.name: getattr(module, alias.name) for alias in node.names})
    for node in ast.walk(tree):
        first, *rest = ast.unparse(node).split(".") if isinstance(node, ast.Attribute) else [""]
        if first in names and functools.reduce(lambda a, b: getattr(a, b, None), rest, names[first]) is None:
            missing.append(ast.unparse(node))
os.environ["QT_QPA_PLATFORM"] = "offscreen"
sys.modules.update({"qgis": PyQt6, "qgis.PyQt": PyQt6})
sys.modules.update({f"qgis.PyQt.{name}": getattr(PyQt6, name) for name in ("QtCore", "QtWidgets")})
application = PyQt6.QtWidgets.QApplication([])
table = runpy.run_path(str(root / "ui" / "desktop" / "summary_table.py"))["SummaryTable"]()
table.show_rows(["Sector", "Gain"], [["a", 5], ["b", 2]])
table.sortItems(1)
answer = [sorted(missing), table.item(0, 0).text()]
"""
    missing, first = ask_peer(code, root=str(headless.ROOT))
    # These field types are only reached on QGIS before 3.38.
    types = "Bool ByteArray Date DateTime Double Int List LongLong String StringList Time UInt ULongLong"
    assert (missing, first) == ([f"QVariant.{name}" for name in types.split()], "b")
