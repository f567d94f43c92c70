"""Walk through the second tutorial in the real desktop on the US data, with a pause after every step.

python3 scripts/table_tour.py FOLDER [SECONDS]

Qt ends its idle threads after 30 seconds, which the default pause of 45 outlasts. With a shorter pause they are ended
sooner too. The folder gets a picture of each step, the atlas and the saved project.
"""

import json
import os
import shutil
import sys
from pathlib import Path

sys.path.insert(0, os.environ.get("TOUR_SCRIPTS", ""))
import desktop

FILES = {
    "counties.gpkg": "us_counties.gpkg",
    "industries.csv": "us_county_industry.csv",
    "titles.csv": "us_industry_titles.csv",
}
INDUSTRIES = ["3121", "3141", "3363"]


def from_a_table(user, folder, seen):
    from qgis.core import QgsApplication
    from qgis.PyQt.QtCore import QThreadPool
    from qgis.PyQt.QtWidgets import QTextEdit

    seconds, manager = float((folder / "pause").read_text()), QgsApplication.taskManager()
    for pool in (QThreadPool.globalInstance(), getattr(manager, "threadPool", QThreadPool.globalInstance)()):
        if seconds < 30:
            pool.setExpiryTimeout(int(300 * seconds))

    def pause(step):
        user.picture(folder / f"{step}.png")
        user.wait(seconds)

    def run(algorithm, result, **parameters):
        dialog = user.open_dialog(algorithm, **parameters, ID_FIELD="fips", SECTOR_NAMES=user.layer("titles"))
        dialog.runAlgorithm()
        user.wait(1)
        user.wait(300, lambda: not manager.count())
        user.wait(5, lambda: user.layer(result))
        seen[f"log of {algorithm}"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
        user.picture(folder / f"{algorithm}_log.png", dialog)
        user.close(dialog)
        pause(algorithm)

    home = user.start_plugin().home
    user.iface.addVectorLayer(f"{folder / 'counties.gpkg'}|layername=counties", "", "ogr").setName("counties")
    for name in ("industries", "titles"):
        user.iface.addVectorLayer(str(folder / f"{name}.csv"), "", "ogr").setName(name)
    pause("layers")

    columns = {"REGION_FIELD": "fips", "SECTOR_FIELD": "naics4", "WEIGHT_FIELD": "establishments"}
    rows = {"INPUT": user.layer("industries"), "FILTER": "year = 2019", "SECTORS": ", ".join(INDUSTRIES)}
    run("countbyregion", "Counts by region", REGIONS=user.layer("counties"), **columns, **rows)
    counts = {"REGIONS": user.layer("Counts by region"), "COUNT_FIELDS": INDUSTRIES, "TOTAL_FIELD": "total"}
    run("clusterscheme", "Clusters", **counts, NAME_FIELD="name")

    user.save_as(folder / "atlas.pdf", lambda: user.click(home.dock.export))
    pause("export")
    user.save_as(folder / "study.qgz", lambda: user.click(home.dock.save))
    pause("save")
    layers = [layer for layer in user.project.mapLayers().values() if layer.isSpatial()]
    seen["without a CRS"] = [layer.name() for layer in layers if not layer.crs().toWkt()]
    seen["temporary"] = [layer.name() for layer in layers if layer.providerType() == "memory"]


def tour(data, folder, seconds):
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in FILES.items():
        shutil.copyfile(data / source, folder / name)
    (folder / "pause").write_text(str(seconds))
    return desktop.launch(__file__, "from_a_table", folder, seconds=400 + 5 * seconds)


if desktop.is_inside():
    desktop.play(globals())
elif __name__ == "__main__":
    import headless

    pause = float(sys.argv[2]) if len(sys.argv) > 2 else 45
    print(json.dumps(tour(headless.DATA, Path(sys.argv[1]).resolve(), pause), indent=1, ensure_ascii=False))
