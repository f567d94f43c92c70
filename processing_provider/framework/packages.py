"""The Python packages that the algorithms need, and how to get them on each system."""

from __future__ import annotations

import os
import re
import sys
from importlib import import_module
from importlib.util import find_spec

from ...algorithms import InputError
from ...ui.resources import tr

PACKAGES = ("numpy", "scipy", "pandas", "shapely", "pyproj", "networkx", "matplotlib", "osgeo")
_OLDEST = {"numpy": (1, 24), "scipy": (1, 10), "shapely": (1, 8)}
_FLATPAK_MARK = "/.flatpak-info"
_FLATPAK_PIP = "flatpak run --devel --command=pip3 org.qgis.qgis install --user"


def refuse_old_packages() -> None:
    """An old one fails far from the cause, or gives a wrong number. A missing one matters only once it is imported."""
    if _too_old():
        raise InputError(shortage())


def shortage(failed: str | None = None) -> str:
    """Names all that are missing or too old, so that one visit to the installer is enough."""
    old = _too_old()
    missing = [name.replace("osgeo", "gdal") for name in PACKAGES if name == failed or not _is_installed(name)]
    sentences = []
    if missing:
        lacking = tr("This algorithm needs the Python package {0}, which this QGIS lacks.")
        sentences.append(lacking.format(tr(" and ").join(missing)))
    for name, version in old.items():
        outdated = tr("This algorithm needs the Python package {0} {1} or later, and this QGIS has {2}.")
        sentences.append(outdated.format(name, ".".join(map(str, _OLDEST[name])), version))
    return " ".join([*sentences, _remedy(missing, list(old))])


def _is_installed(name: str) -> bool:
    return sys.modules.get(name) is not None or find_spec(name) is not None


def _too_old() -> dict[str, str]:
    old = {}
    for name in filter(_is_installed, _OLDEST):
        try:
            version = str(getattr(import_module(name), "__version__", ""))
        except ImportError:
            continue  # It is broken, perhaps because of the one before. Its importer will say so.
        # Some builds report the version "0+unknown".
        if (numbers := re.match(r"(\d+)\.(\d+)", version)) and tuple(map(int, numbers.groups())) < _OLDEST[name]:
            old[name] = version
    return old


def _requirement(name: str) -> str:
    """The oldest version that will do, quoted for a shell."""
    return f'"{name}>={".".join(map(str, _OLDEST[name]))}"'


def _remedy(missing: list[str], old: list[str]) -> str:
    names = [*missing, *old]
    if os.path.exists(_FLATPAK_MARK):
        # Its other packages were built with numpy 1, and it cannot see those of the system.
        wanted = [_requirement(name) if name in old else name for name in names if name != "numpy"]
        return tr("In a terminal, run “{0}”, then restart QGIS.").format(" ".join([_FLATPAK_PIP, *wanted, '"numpy<2"']))
    if "conda" in sys.version:
        return tr("Run “conda install -c conda-forge {0}” in QGIS's environment, then restart QGIS.").format(
            " ".join([*missing, *map(_requirement, old)])
        )
    if sys.platform == "darwin":
        return tr(
            "On macOS, install a current QGIS from qgis.org, which comes with {0}. Upgrading numpy inside an older "
            "QGIS.app would break the packages that were built with it."
        ).format(", ".join(names))
    packages = " ".join(f"python3-{name}" for name in names)
    if sys.platform == "win32":
        return tr("Run OSGeo4W Setup, choose Advanced Install and the newest {0}, then restart QGIS.").format(packages)
    if old:
        return tr(
            "Install newer versions of {0}, which may take a newer release of your system, or QGIS from conda-forge."
        ).format(packages)
    return tr("Install {0} with your system's package manager, then restart QGIS.").format(packages)
