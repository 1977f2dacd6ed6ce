"""What the figures were measured on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

from benchmarks.tables import Settings, Table


def measure(settings: Settings) -> list[Table]:
    """Describe the processor and the software."""
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    features = get_host_cpu_features()
    vectors = next((name for name in ("avx512f", "avx2", "neon") if features.get(name)), "no wide vectors")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    row = [
        f"{named[1] if named else platform.machine()} ({get_host_cpu_name()}, {vectors})",
        str(os.cpu_count()),
        f"{psutil.virtual_memory().total / 2**30:.0f} GB",
        f"{platform.system()}, Python {platform.python_version()}, {libraries}",
        "`--quick`: rough figures" if settings.quick else "full",
    ]
    return [Table("machine", ["processor", "cores", "memory", "software", "run"], [row])]
