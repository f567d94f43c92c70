"""Walk through the tutorial in the real desktop, and save its pictures and what was seen.

python3 scripts/desktop_tour.py docs/images
"""

import json
import os
import subprocess
import sys
import time
import traceback
from pathlib import Path


def launch(folder):
    """Start QGIS under Xvfb in an empty profile, which then runs :func:`tour`."""
    from command_line import QgisProcess

    Path(folder).mkdir(parents=True, exist_ok=True)  # Qt drops a picture silently if its folder is missing.
    environment = {**QgisProcess().environment, "QT_QPA_PLATFORM": "xcb", "TOUR_FOLDER": str(folder)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Users compile the plugin once, not at every start.
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1400x860x24",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--code",
        __file__,
    ]
    subprocess.run(command, env=environment, capture_output=True, timeout=240, check=False)
    report = Path(folder, "seen.json")
    seen = json.loads(report.read_text())
    report.unlink()
    return seen


def tour(folder, seen):
    import processing
    from processing.core.ProcessingConfig import ProcessingConfig
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from qgis import utils
    from qgis.core import QgsApplication, QgsProject
    from qgis.PyQt.QtWidgets import QDockWidget, QMenu

    def wait(seconds=1.0, until=None):
        end = time.time() + seconds
        while time.time() < end and not (until and until()):
            QgsApplication.processEvents()
            time.sleep(0.01)

    def menus():
        return [action.text() for action in utils.iface.pluginMenu().actions()].count("&Agglomeration")

    def layer(name):
        return next(iter(QgsProject.instance().mapLayersByName(name)), None)

    def run_dialog(algorithm, expected, **parameters):
        dialog = processing.createAlgorithmDialog(f"agglomeration:{algorithm}", parameters)
        dialog.resize(1000, 760)
        dialog.show()
        wait(0.5)
        dialog.grab().save(str(folder / f"{algorithm}_dialog.png"))
        dialog.runAlgorithm()
        wait(90, lambda: all(map(layer, expected)))
        wait()
        dialog.close()

    window = utils.iface.mainWindow()
    window.setGeometry(0, 0, 1400, 860)
    for name in ("Browser", "ProcessingToolbox"):
        window.findChild(QDockWidget, name).hide()
    utils.loadPlugin("agglomeration")
    utils.startPlugin("agglomeration")
    seen["menus"] = [menus()]
    utils.unloadPlugin("agglomeration")
    wait(0.2)
    seen["menus"].append(menus())
    seen["provider after unloading"] = QgsApplication.processingRegistry().providerById("agglomeration") is not None
    start = time.perf_counter()
    utils.loadPlugin("agglomeration")
    utils.startPlugin("agglomeration")
    seen["milliseconds to start"] = 1000 * (time.perf_counter() - start)
    wait(0.2)
    seen["menus"].append(menus())

    menu = utils.plugins["agglomeration"].menu
    menu.menu.aboutToShow.emit()
    seen["algorithms in the menu"] = sum(len(group.actions()) for group in menu.menu.findChildren(QMenu))
    menu.open_sample()
    menu.show_dock()
    wait()
    seen["active layer"] = utils.iface.activeLayer().name()
    fields = ["carpets", "farming", "furniture", "mining", "retail", "services", "software", "vehicles"]
    given = {"REGIONS": layer("Regions"), "ID_FIELD": "region_id", "COUNT_FIELDS": fields, "ROADS": layer("Roads")}
    run_dialog(
        "clusterscheme", ["Clusters", "Containment", "Cluster summary"], **given, TOTAL_FIELD="all_sectors", THREADS=2
    )
    seen["against"] = next(layer("Cluster summary").getFeatures())["against"]
    seen["workers"] = "in 2 worker processes" in layer("Clusters").metadata().abstract()
    seen["setting"] = "AGGLOMERATION_DASK_SCHEDULER" in ProcessingConfig.settings
    table = menu.dock.table
    table.selectRow(next(row for row in range(table.rowCount()) if table.item(row, 0).text() == "furniture"))
    seen["ticked"] = [
        rule.label()
        for name in ("Clusters", "Containment")
        for rule in layer(name).renderer().rootRule().children()
        if rule.active()
    ]
    seen["chart"] = menu.dock.chart.pixmap().width() > 100
    utils.iface.messageBar().clearWidgets()
    utils.plugins["processing"].resultsDock.hide()
    utils.iface.mapCanvas().zoomToFullExtent()
    wait(2)
    window.grab().save(str(folder / "desktop.png"))

    QgsProject.instance().removeMapLayer(layer("Cluster summary"))
    wait(0.2)
    table.selectRow(next(row for row in range(table.rowCount()) if table.item(row, 0).text() == "mining"))
    seen["shown without a summary"] = layer("Clusters").renderer().rootRule().children()[0].label()

    given = {
        "INPUT": layer("Regions"),
        "START_FIELD": "income_2015",
        "END_FIELD": "income_2020",
        "TOPOGRAPHY_FIELD": "altitude",
    }
    run_dialog("example_forecast", ["Forecast"], **given)
    seen["model's style"] = layer("Forecast").renderer().type()

    batch = BatchAlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("agglomeration:spatialgini"))
    rows = [
        {"INPUT": layer("Regions"), "VALUE_FIELD": name, "OUTPUT": str(folder / f"{name}.csv")} for name in fields[:2]
    ]
    if hasattr(batch, "execute"):
        batch.execute(rows)
    else:
        panel = batch.mainWidget()
        panel.addRow()
        for number, row in enumerate(rows):
            for wrapper in filter(None, panel.wrappers[number]):
                if (name := wrapper.parameterDefinition().name()) in row:
                    wrapper.setParameterValue(row[name], processing.tools.dataobjects.createContext())
            panel.tblParameters.cellWidget(number + 1, panel.parameter_to_column["OUTPUT"]).setValue(row["OUTPUT"])
        batch.runAlgorithm()
    wait(20, lambda: all(Path(row["OUTPUT"]).exists() for row in rows))
    wait()
    seen["batch"] = len([Path(row["OUTPUT"]).unlink() for row in rows])

    menu.show_help()
    wait(0.3)
    seen["help"] = menu.help.toPlainText().splitlines()[0]
    menu.help.grab().save(str(folder / "help.png"))
    utils.unloadPlugin("agglomeration")
    wait(0.2)


def inside_qgis():
    folder, seen = Path(os.environ["TOUR_FOLDER"]), {"errors": []}
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    try:
        tour(folder, seen)
    except Exception:
        seen["errors"].append(traceback.format_exc())
    (folder / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


if "TOUR_FOLDER" in os.environ:
    from qgis.PyQt.QtCore import QTimer

    QTimer.singleShot(500, inside_qgis)
elif __name__ == "__main__":
    print(json.dumps(launch(Path(sys.argv[1]).resolve()), indent=1))
