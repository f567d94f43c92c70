"""Telling the user of an error that the code did not expect."""

from __future__ import annotations

import traceback

from .resources import tr


def unexpected(error: BaseException, outcome: str) -> str:
    """Plain sentences first, and then the details for a bug report. ``outcome`` says what became of the work."""
    opening = tr("Agglomeration met an error that it did not expect.")
    request = tr(
        "This is a fault in the plugin. Please report it to the bug tracker that the plugin manager names, with the "
        "details below."
    )
    details = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    return f"{opening} {outcome} {request}\n\n{details}"
