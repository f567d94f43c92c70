"""Walk through the tutorial in the real desktop, and save its pictures and what was seen.

python3 scripts/desktop_tour.py docs/images

One desktop goes from the sample to an atlas and a saved project. The next opens that project in another folder.
"""

import json
import os
import shutil
import sys
import time
from pathlib import Path

sys.path.insert(0, os.environ.get("TOUR_SCRIPTS", ""))
import desktop

INDUSTRIES = ["carpets", "farming", "furniture", "mining", "retail", "services", "software", "vehicles"]


def to_an_atlas(user, folder, seen):
    from processing.core.ProcessingResults import resultsList

    menu = user.start_plugin()
    menu.open_sample()
    user.wait(0.3)
    seen["active layer"] = user.iface.activeLayer().name()
    given = {"REGIONS": user.layer("Regions"), "ID_FIELD": "region_id", "ROADS": user.layer("Roads")}
    dialog = user.open_dialog("clusterscheme", **given, COUNT_FIELDS=INDUSTRIES, TOTAL_FIELD="all_sectors", THREADS=2)
    dialog.grab().save(str(folder / "clusterscheme_dialog.png"))
    seen["help"] = user.help_of(dialog)
    dialog.runAlgorithm()
    user.wait(120, lambda: menu.home.dock is not None)

    user.clicks = 0
    user.close(dialog)
    dock = menu.home.dock
    user.save_as(folder / "atlas.pdf", lambda: user.click(dock.export))
    seen["clicks to the atlas"] = user.clicks

    seen["against"] = next(user.layer("Cluster summary").getFeatures())["against"]
    seen["workers"] = "in 2 worker processes" in user.layer("Clusters").metadata().abstract()
    seen["report"] = [result.name for result in resultsList.getResults()]
    group = user.project.layerTreeRoot().children()[0]
    seen["group"] = {group.name(): [node.name() for node in group.children()]}
    seen["rows in view"] = dock.table.viewport().height() // dock.table.rowHeight(0)
    seen["window"] = [user.window.width(), user.window.height()]
    user.iface.messageBar().clearWidgets()
    user.pick(dock.table, "furniture")
    user.picture(folder / "desktop.png")

    dock.details.setCurrentWidget(dock.places)
    user.pick(dock.places, dock.places.item(0, 0).text())
    first = next(user.layer("Clusters").getFeatures("sector = 'furniture' AND cluster = 1")).geometry().boundingBox()
    view = user.iface.mapCanvas().extent()
    seen["zoomed to the cluster"] = view.contains(first) and view.height() < 3 * max(first.height(), first.width())
    user.pick(dock.table, "carpets")
    seen["zoomed back"] = user.iface.mapCanvas().extent().contains(user.layer("Clusters").extent())

    user.layer("Clusters").renderer().rootRule().children()[0].setLabel("Renamed by the user")
    user.layer("Clusters").setName("My clusters")
    (folder / "project").mkdir()
    user.save_as(folder / "project" / "study.qgz", lambda: user.click(dock.save))
    seen["saved"] = sorted(path.name for path in (folder / "project").iterdir())


def reopened(user, folder, seen):
    from qgis.core import Qgis, QgsLayoutExporter

    menu = user.start_plugin()
    user.iface.addProject(str(folder / "moved" / "study.qgz"))
    user.wait(0.5)
    dock, layers = menu.home.dock, user.project.mapLayers().values()
    seen["broken layers"] = [layer.name() for layer in layers if not (layer.isValid() and layer.featureCount() > 0)]
    seen["runs"] = [dock.runs.itemText(row) for row in range(dock.runs.count())]
    user.pick(dock.table, "mining")
    seen["verdict"] = dock.verdict.toPlainText()
    seen["chart"] = dock.chart.pixmap().width() > 100
    seen["shown"] = [
        user.layer(name).renderer().rootRule().children()[0].label() for name in ("My clusters", "Containment")
    ]
    seen["report after moving"] = dock.report.isEnabled()
    (layout,) = user.project.layoutManager().layouts()
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi, settings.textRenderFormat = 200, Qgis.TextRenderFormat.AlwaysText  # As in the first atlas.
    QgsLayoutExporter.exportToPdf(layout.atlas(), str(folder / "again.pdf"), settings)
    designer = user.iface.openLayoutDesigner(layout)
    user.wait(3, designer.atlasPreviewEnabled)
    seen["layout opens on"] = layout.itemById("Title").currentText()
    user.picture(folder / "layout.png", designer.window())
    designer.close()

    user.project.removeMapLayer(user.layer("Cluster summary"))
    user.wait(0.3)
    user.pick(dock.table, "carpets")
    seen["shown without a summary"] = user.layer("My clusters").renderer().rootRule().children()[0].label()
    the_rest(user, folder, seen)


def the_rest(user, folder, seen):
    from processing.core.ProcessingConfig import ProcessingConfig
    from qgis import utils
    from qgis.core import QgsApplication
    from qgis.PyQt.QtWidgets import QMenu

    def menus():
        return [action.text() for action in user.iface.pluginMenu().actions()].count("&Agglomeration")

    seen["menus"] = [menus()]
    utils.unloadPlugin("agglomeration")
    user.wait(0.2)
    seen["menus"].append(menus())
    seen["provider after unloading"] = QgsApplication.processingRegistry().providerById("agglomeration") is not None
    start = time.perf_counter()
    menu = user.start_plugin()
    seen["milliseconds to start"] = 1000 * (time.perf_counter() - start)
    user.wait(0.2)
    seen["menus"].append(menus())
    seen["setting"] = "AGGLOMERATION_DASK_SCHEDULER" in ProcessingConfig.settings
    menu.menu.aboutToShow.emit()
    seen["algorithms in the menu"] = sum(len(group.actions()) for group in menu.menu.findChildren(QMenu))

    given = {"START_FIELD": "income_2015", "END_FIELD": "income_2020", "TOPOGRAPHY_FIELD": "altitude"}
    dialog = user.open_dialog("example_forecast", INPUT=user.layer("Regions"), **given)
    dialog.runAlgorithm()
    user.wait(90, lambda: menu.home.dock is not None)
    user.close(dialog)
    seen["model's style"] = user.layer("Forecast").renderer().type()
    group, dock = user.project.layerTreeRoot().children()[0], menu.home.dock
    seen["model's group"] = {group.name(): [node.name() for node in group.children()]}
    seen["model's panel"] = [dock.runs.currentText(), dock.export.isEnabled()]
    dock.show_run(dock.runs.itemData(dock.runs.findText("Clusters: Regions")))
    user.wait(0.2)
    seen["tabs after turning back"] = [dock.details.tabText(tab) for tab in range(dock.details.count())]

    rows = [
        {"INPUT": user.layer("Regions"), "VALUE_FIELD": name, "OUTPUT": str(folder / f"{name}.csv")}
        for name in INDUSTRIES[:2]
    ]
    user.run_batch("spatialgini", rows)
    user.wait(20, lambda: all(Path(row["OUTPUT"]).exists() for row in rows))
    user.wait(0.3)
    seen["batch"] = len([Path(row["OUTPUT"]).unlink() for row in rows])
    utils.unloadPlugin("agglomeration")
    user.wait(0.2)


def tour(folder):
    folder.mkdir(parents=True, exist_ok=True)  # Qt drops a picture silently if its folder is missing.
    seen = desktop.launch(__file__, "to_an_atlas", folder)
    if seen["errors"]:
        return seen
    (folder / "project").rename(folder / "moved")
    return {**seen, **desktop.launch(__file__, "reopened", folder)}


if desktop.is_inside():
    desktop.play(globals())
elif __name__ == "__main__":
    import headless

    scratch = headless.scratch_folder()
    print(json.dumps(tour(scratch), indent=1))
    for name in ("clusterscheme_dialog.png", "desktop.png"):
        shutil.copy(scratch / name, sys.argv[1])
