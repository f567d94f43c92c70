"""The provider's settings, under Settings ▸ Options ▸ Processing ▸ Providers."""

from __future__ import annotations

import os

from qgis.core import QgsProcessingProvider, QgsSettings

from ...ui.resources import tr

SCHEDULER = "AGGLOMERATION_DASK_SCHEDULER"


def scheduler_address() -> str:
    """The environment's, under Dask's own name for it, else the setting's; empty to work on this computer."""
    stored = QgsSettings().value(f"Processing/Configuration/{SCHEDULER}", "", type=str)
    return (os.environ.get("DASK_SCHEDULER_ADDRESS") or stored).strip()


def show_settings(provider: QgsProcessingProvider) -> None:
    """For the desktop alone, since that is where the Processing plugin and its dialog are."""
    from processing.core.ProcessingConfig import ProcessingConfig, Setting

    ProcessingConfig.settingIcons[provider.name()] = provider.icon()
    setting = Setting(provider.name(), SCHEDULER, tr("Address of a Dask scheduler (empty: use this computer)"), "")
    ProcessingConfig.addSetting(setting)
    setting.read()


def hide_settings() -> None:
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.removeSetting(SCHEDULER)
