"""Refusing a result that would not fit, before any of it is run."""

from __future__ import annotations

import ctypes
import math
import sys
from contextlib import suppress
from pathlib import Path

from sbml_spla.errors import SimulationError
from sbml_spla.results.display import describe_bytes
from sbml_spla.results.header import Header

_ALWAYS_FITS = 1 << 26
_BYTES_PER_TIME = 64  # an array, and a tuple of Python floats
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Return the bytes that this process can still take, under the limits of its container and of ``ulimit -v``."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            room.append(int(Path(limit).read_text()) - used.rss)
    if hasattr(process, "rlimit") and (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(addresses - used.vms)
    return max(0, min(room))


def return_freed_memory() -> None:
    """Give the system back what building a large space has freed. glibc keeps it for the thread that freed it."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def require_room_for_times(points: int) -> None:
    """Refuse a number of outputs whose times alone would not fit."""
    _require(points * _BYTES_PER_TIME, f"A result with {points:,} output times takes at least", ["fewer `points`"])


def require_room(header: Header, workers: int, streamed: bool) -> None:
    """Refuse a study that needs more memory than there is."""
    needed = 0 if streamed else header.nbytes
    if header.keep == "moments":
        # Each worker holds a run, and merging holds a few more.
        held = 2 * min(workers, header.cases * header.distinct_runs) + 6
        needed += 8 * held * len(header.times) * len(header.ids) * math.prod(header.layout.shape)
    remedies = ['keep="totals"'] if header.space_dims else []
    remedies += ['keep="moments"'] if header.keep != "moments" and header.distinct_runs > 10 else []
    remedies += ["fewer `points` or `runs`", "fewer ids in `record`"]
    remedies += [] if streamed else ['out="result.nc" to stream it to disk']
    _require(needed, f"{header.origin.name}: the result would take", remedies)


def _require(needed: int, subject: str, remedies: list[str]) -> None:
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise SimulationError(
            f"{subject} {describe_bytes(needed)} of memory, and {describe_bytes(available)} is free. "
            f"Use {', or '.join(remedies)}."
        )
