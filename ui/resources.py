"""Icons, help pages and translations."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication, QTranslator

RESOURCES = Path(__file__).resolve().parent.parent / "resources"
CONTEXT = "Agglomeration"
PAGE_FORMATS = "PDF (*.pdf);;PNG pictures (*.png)"
MANUAL_SCHEME = "agglomeration"


def tr(text: str) -> str:
    return QCoreApplication.translate(CONTEXT, text)


def _locale() -> str:
    from qgis.core import QgsApplication  # The rest needs Qt alone, and so can be tested on Qt6 without QGIS.

    return QgsApplication.locale()


def translator() -> QTranslator:
    """The user's language, if it has been translated; otherwise an empty one."""
    result = QTranslator()
    result.load(f"agglomeration_{_locale()}", str(RESOURCES / "i18n"))
    return result


def icon_path(name: str) -> str:
    return str(RESOURCES / "icons" / f"{name}.svg")


def manual_url(page: str) -> str:
    """Of a page under ``docs/``, perhaps with a heading after a #. The desktop opens it in a window, offline."""
    return f"{MANUAL_SCHEME}:{page}"


def help_html(algorithm_id: str) -> str:
    """An algorithm's help page, in the user's language if it has been translated."""
    page = RESOURCES / "help" / _locale()[:2] / f"{algorithm_id}.html"
    if not page.exists():
        page = RESOURCES / "help" / page.name
    # QGIS starts a paragraph at every line break.
    return " ".join(page.read_text(encoding="utf-8").split())
