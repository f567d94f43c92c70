"""The plugin in a QGIS without a window, for the demo, the tests and the benchmarks."""

import atexit
import gc
import importlib.util
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("AGGLOMERATION_DATA") or ROOT.parent / "shared" / "data")


def import_checkout():
    """Import this checkout as ``agglomeration``, whatever its folder is called."""
    if "agglomeration" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "agglomeration", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
        )
        sys.modules["agglomeration"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["agglomeration"])


def scratch_folder():
    folder = tempfile.mkdtemp(prefix="agglomeration-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def free_layers():
    """QGIS keeps the traceback of a failed run, and so its callers' layers. One that outlives GDAL crashes the exit."""
    from qgis.core import QgsMapLayer, QgsProcessingContext
    from qgis.PyQt import sip

    gc.collect()
    for each in gc.get_objects():
        is_owner = issubclass(type(each), (QgsMapLayer, QgsProcessingContext))
        if is_owner and not sip.isdeleted(each) and sip.ispyowned(each):
            sip.delete(each)


@cache
def start_application():
    """QGIS with Processing and its native algorithms, in an empty profile."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(scratch_folder())
    os.environ["QGIS_DISABLE_MESSAGE_HOOKS"] = "1"  # An exception would otherwise wait in a dialog.
    if Path("/usr/share/qgis").exists():  # Without /proc, QGIS would not find its data providers.
        os.environ.setdefault("QGIS_PREFIX_PATH", "/usr")
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))
    importlib.import_module("processing")  # As QGIS does. In newer versions, that turns GDAL's exceptions on.
    native = QgsNativeAlgorithms()
    application.processingRegistry().addProvider(native)
    # Last in, first out: layers must be freed while QGIS is still there.
    atexit.register(application.exitQgis)
    atexit.register(free_layers)
    return application, native


@cache
def start_qgis():
    """The application and the loaded plugin."""
    application, native = start_application()
    import_checkout()
    plugin = sys.modules["agglomeration"].classFactory(None)
    plugin.initProcessing()
    return application, plugin, native
