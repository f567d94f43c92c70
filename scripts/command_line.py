"""Running the plugin's algorithms through ``qgis_process``, in a profile of their own."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from headless import ROOT, scratch_folder

PROGRAMS = Path(sys.base_prefix, "bin")
"""The folder of this Python and of the QGIS that belongs to it, whether Debian's or conda's."""


class QgisProcess:
    def __init__(self, plugins=None):
        """``plugins`` is the folder that holds the plugin; by default one with a link to this checkout."""
        folder = scratch_folder()
        if plugins is None:
            plugins = folder / "plugins"
            plugins.mkdir()
            (plugins / "agglomeration").symlink_to(ROOT)
        self.environment = {
            **os.environ,
            # Another Python first on the path turns Python off inside QGIS.
            "PATH": f"{PROGRAMS}:/usr/bin:/bin",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
            "QGIS_PLUGINPATH": str(plugins),
        }
        # Debian 12's wrapper script passes an option that the program rejects.
        self.program = shutil.which("qgis_process.bin", path=PROGRAMS) or str(PROGRAMS / "qgis_process")
        self.call("plugins", "enable", "agglomeration").check_returncode()

    def call(self, *arguments):
        return subprocess.run(
            [self.program, *arguments], env=self.environment, capture_output=True, text=True, check=False
        )

    def arguments(self, algorithm, parameters):
        name = algorithm if ":" in algorithm or algorithm.endswith(".model3") else f"agglomeration:{algorithm}"
        lists = {key: value if isinstance(value, list) else [value] for key, value in parameters.items()}
        return ["run", name, "--json", "--", *(f"{key}={value}" for key in lists for value in lists[key])]

    def run(self, algorithm, **parameters):
        """The algorithm's results."""
        done = self.call(*self.arguments(algorithm, parameters))
        if done.returncode:
            raise RuntimeError(f"{algorithm} failed:\n{done.stdout}\n{done.stderr}")
        return json.loads(done.stdout)["results"]


@cache
def qgis_process():
    return QgisProcess()
