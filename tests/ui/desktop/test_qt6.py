"""What can be run under PyQt6 without QGIS 4, which no package source of these tests has.

The table, the chart and the manual use Qt alone, and are built. The dock around them, the menu, the messages and the
printed pages need QGIS's own bindings, so of those only the names of Qt's classes and enums are checked.
"""

import json

import pytest

import headless
from support.peers import ask_peer

AS_IN_QGIS_4 = """
import importlib, os, pathlib, PyQt6
root = pathlib.Path(str(root))
os.environ["QT_QPA_PLATFORM"] = str(platform)
# QGIS's qgis.PyQt only passes on the names of the PyQt that it was built with.
sys.modules.update({"qgis": PyQt6, "qgis.PyQt": PyQt6})
for name in ("QtCore", "QtGui", "QtWidgets"):
    sys.modules[f"qgis.PyQt.{name}"] = importlib.import_module(f"PyQt6.{name}")
sys.path.insert(0, str(root / "scripts"))
import headless
headless.import_checkout()
from PyQt6.QtCore import QBuffer, Qt
from PyQt6.QtGui import QImage
from PyQt6.QtTest import QTest
application = PyQt6.QtWidgets.QApplication([])
"""


def on_qt6(code, platform="offscreen"):
    """An exception in a slot or an event handler aborts PyQt6, and so fails the test too."""
    return ask_peer(AS_IN_QGIS_4 + code, root=str(headless.ROOT), platform=platform)


@pytest.mark.slow
def test_every_qt_name_exists():
    code = """
import ast, functools
answer = []
for path in [root / "plugin.py", *root.glob("ui/**/*.py"), *root.glob("processing_provider/**/*.py")]:
    tree, names = ast.parse(path.read_text()), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt."):
            module = importlib.import_module(node.module.replace("qgis.PyQt", "PyQt6"))
            names.update({alias.name: getattr(module, alias.name) for alias in node.names})
    for node in ast.walk(tree):
        first, *rest = ast.unparse(node).split(".") if isinstance(node, ast.Attribute) else [""]
        if first in names and functools.reduce(lambda a, b: getattr(a, b, None), rest, names[first]) is None:
            answer.append(ast.unparse(node))
"""
    # These field types are only reached on QGIS before 3.38.
    types = "Bool ByteArray Date DateTime Double Int List LongLong String StringList Time UInt ULongLong"
    assert sorted(set(on_qt6(code))) == [f"QVariant.{name}" for name in types.split()]


def test_the_table_sorts_and_announces_a_click():
    code = """
from agglomeration.ui.desktop.panel.summary_table import SummaryTable
table, picked = SummaryTable(), []
table.picked.connect(picked.append)
table.show_rows(["Sector", "Gain"], [["Ant", 5], ["Bee", None], ["Cat", 2.5]], ["a", "b", "c"])
table.show()
table.sortItems(1)
table.mark("a")
QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualItemRect(table.item(0, 0)).center())
answer = [picked, [table.item(row, 0).text() for row in range(3)]]
"""
    assert on_qt6(code) == [["c"], ["Cat", "Ant", "Bee"]]


def test_the_manual_opens_at_a_heading_and_loads_its_pictures():
    code = """
from agglomeration.ui.desktop.manual import Manual
manual = Manual(None)
manual.open("publishing.md", "saving")
QTest.qWait(50)
picture = manual.loadResource(2, PyQt6.QtCore.QUrl("images/desktop.png"))
answer = [manual.verticalScrollBar().value() > 0, "# " in manual.toPlainText(), picture.width()]
"""
    assert on_qt6(code) == [True, False, 900]


def test_the_chart_is_drawn_again_for_a_screen_of_another_scale(tmp_path):
    screens = [
        {"name": f"screen {dpr}", "x": 1000 * at, "y": 0, "width": 1000, "height": 800, "logicalDpi": 96 * dpr}
        for at, dpr in enumerate((1, 2))
    ]
    (tmp_path / "screens.json").write_text(json.dumps({"screens": screens}))
    code = """
from agglomeration.ui.desktop.panel.chart_view import ChartView

def paint(width, height, scale):
    picture = QImage(round(100 * width * scale), round(100 * height * scale), QImage.Format.Format_RGB32)
    png = QBuffer()
    picture.save(png, "PNG")
    return bytes(png.data())

chart, answer = ChartView(), []
chart.setFixedSize(400, 200)  # A change of size would have it drawn again anyway.
chart.show()
chart.show_chart(paint)
for screen in (*application.screens(), application.screens()[0]):
    chart.windowHandle().setScreen(screen)
    chart.move(screen.geometry().x() + 100, 100)
    chart.update()
    for _ in range(40):
        QTest.qWait(150)
        if chart.pixmap().devicePixelRatio() == screen.devicePixelRatio():
            break
    answer.append([chart.pixmap().width() / chart.width(), chart.pixmap().devicePixelRatio()])
"""
    assert on_qt6(code, f"offscreen:configfile={tmp_path / 'screens.json'}") == [[1, 1], [2, 2], [1, 1]]
