"""Refusing, before it starts, work that would not fit in memory."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from .errors import InputError

GIGABYTE = 1e9
_ASSUMED = 8 * GIGABYTE


def available() -> float:
    """The bytes that one computation may take: most of the machine's memory, or of a cap on this process."""
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 0.7 * (kilobytes.value * 1024 if known else _ASSUMED)

    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space - page * (_first_number("/proc/self/statm") or 0))
    for container in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        limits.append(_first_number(container) or limits[0])
    return 0.7 * min(limits)


def _first_number(path: str) -> int | None:
    try:
        return int(Path(path).read_text().split()[0])
    except (OSError, ValueError, IndexError):
        return None


def require(needed: float, what: str, remedy: str) -> None:
    """Raise unless ``needed`` bytes are available."""
    if needed > available():
        raise InputError(f"{shortfall(needed, what)} {remedy}")


def shortfall(needed: float, what: str) -> str:
    """The sentence that sets a need against what is available."""
    return (
        f"{what} would need about {needed / GIGABYTE:,.1f} GB of memory, "
        f"and {available() / GIGABYTE:,.1f} GB is available."
    )


def most(bytes_each: float, besides: float = 0) -> int:
    """How many things of that size fit ``besides`` what else is needed."""
    return max(int((available() - besides) / max(bytes_each, 1)), 0)
