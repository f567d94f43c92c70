"""A user at the real desktop, under Xvfb and in an empty profile.

A script has scenes, which are functions of ``(user, folder, seen)``. It runs one with :func:`launch`, which starts
QGIS on the same script; there :func:`is_inside` is true, and the script calls :func:`play`.
"""

import json
import os
import subprocess
import sys
import time
import traceback
from pathlib import Path

WIDTH, HEIGHT = 1400, 860


def launch(script, scene, folder, seconds=240):
    """What the scene saw, and under "errors" every exception that QGIS met."""
    from command_line import QgisProcess

    own = {"TOUR_FOLDER": str(folder), "TOUR_SCENE": scene, "TOUR_SCRIPTS": str(Path(__file__).resolve().parent)}
    environment = {**QgisProcess().environment, "QT_QPA_PLATFORM": "xcb", **own}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Users compile the plugin once, not at every start.
    screen = ["xvfb-run", "-a", "-s", f"-screen 0 {WIDTH}x{HEIGHT}x24"]
    command = [*screen, "qgis", "--nologo", "--noversioncheck", "--code", str(Path(script).resolve())]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=seconds, check=False)
    report = Path(folder, "seen.json")
    seen = json.loads(report.read_text()) if report.exists() else {"errors": [done.stdout + done.stderr]}
    report.unlink(missing_ok=True)
    return seen


def is_inside():
    return "TOUR_SCENE" in os.environ


def play(scenes):
    from qgis.core import QgsProcessingUtils
    from qgis.PyQt.QtCore import QDir, QTimer

    def scene():
        folder, seen = Path(os.environ["TOUR_FOLDER"]), {"errors": []}
        sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
        try:
            scenes[os.environ["TOUR_SCENE"]](User(), folder, seen)
        except Exception:
            seen["errors"].append(traceback.format_exc())
        (folder / "seen.json").write_text(json.dumps(seen))
        QDir(QgsProcessingUtils.tempFolder()).removeRecursively()  # As QGIS does when it closes.
        os._exit(0)

    QTimer.singleShot(500, scene)


class User:
    """Counts its ``clicks``, which are real mouse events."""

    def __init__(self):
        from qgis import utils
        from qgis.core import QgsProject
        from qgis.PyQt.QtWidgets import QDockWidget

        self.iface, self.project, self.clicks = utils.iface, QgsProject.instance(), 0
        self.window = self.iface.mainWindow()
        self.window.setGeometry(0, 0, WIDTH, HEIGHT)
        self.window.findChild(QDockWidget, "Browser").hide()
        self.window.findChild(QDockWidget, "ProcessingToolbox").show()

    def wait(self, seconds, until=None):
        from qgis.PyQt.QtTest import QTest

        end = time.time() + seconds
        while time.time() < end and not (until and until()):
            QTest.qWait(10)

    def start_plugin(self):
        from qgis import utils

        utils.loadPlugin("agglomeration")
        utils.startPlugin("agglomeration")
        return utils.plugins["agglomeration"].menu

    def layer(self, name):
        return next(iter(self.project.mapLayersByName(name)), None)

    def click(self, widget, at=None):
        from qgis.PyQt.QtCore import Qt
        from qgis.PyQt.QtTest import QTest

        at = at or widget.rect().center()
        assert widget.isEnabled() and widget.visibleRegion().contains(at), "The user could not click there."
        self.clicks += 1
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=at)

    def pick(self, table, text):
        item = next(table.item(row, 0) for row in range(table.rowCount()) if table.item(row, 0).text() == text)
        table.scrollToItem(item)
        self.wait(0.05)
        self.click(table.viewport(), table.visualItemRect(item).center())

    def _press(self, dialog, name):
        from qgis.PyQt.QtWidgets import QDialogButtonBox

        self.click(dialog.findChild(QDialogButtonBox).button(getattr(QDialogButtonBox.StandardButton, name)))

    def open_dialog(self, algorithm, **parameters):
        import processing

        dialog = processing.createAlgorithmDialog(f"agglomeration:{algorithm}", parameters)
        dialog.resize(1000, 760)
        dialog.show()
        self.wait(0.3)
        return dialog

    def close(self, dialog):
        self._press(dialog, "Close")
        self.wait(0.2)

    def help_of(self, dialog):
        """The first line of the page that the dialog's Help button opens."""
        from qgis import utils

        self._press(dialog, "Help")
        manual = utils.plugins["agglomeration"].menu.help
        manual.hide()
        return manual.toPlainText().splitlines()[0]

    def save_as(self, path, action):
        """Do what opens a file dialog, type a name there, and press Save."""
        from qgis.PyQt.QtCore import QTimer
        from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QLineEdit

        def answer():
            if isinstance(dialog := QApplication.activeModalWidget(), QFileDialog):
                timer.stop()
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
                self._press(dialog, "Save")

        timer = QTimer()
        timer.timeout.connect(answer)
        timer.start(100)
        action()
        timer.stop()

    def picture(self, path, window=None):
        self.wait(1)
        self.wait(20, lambda: not self.iface.mapCanvas().isDrawing())
        (window or self.window).grab().save(str(path))

    def run_batch(self, algorithm, rows):
        import processing
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
        from qgis.core import QgsApplication

        self.batch = batch = BatchAlgorithmDialog(
            QgsApplication.processingRegistry().createAlgorithmById(f"agglomeration:{algorithm}")
        )
        if hasattr(batch, "execute"):
            batch.execute(rows)
            return
        panel = batch.mainWidget()
        panel.addRow()
        for number, row in enumerate(rows):
            for wrapper in filter(None, panel.wrappers[number]):
                if (name := wrapper.parameterDefinition().name()) in row:
                    wrapper.setParameterValue(row[name], processing.tools.dataobjects.createContext())
            panel.tblParameters.cellWidget(number + 1, panel.parameter_to_column["OUTPUT"]).setValue(row["OUTPUT"])
        batch.runAlgorithm()
