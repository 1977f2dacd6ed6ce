"""The figures of `benchmarks.geometry`, beside their limits."""

from benchmarks.geometry import LIMITS, measure_geometry
from benchmarks.tables import Settings, Table, duration, verdict

_LABELS = {"image": "an image of 100³ voxels", "mesh": "a mesh of 105,456 tetrahedra"}
_UNITS = {"seconds": "s", "megabytes": "MB"}


def measure(settings: Settings) -> list[Table]:
    """Load a model on each geometry."""
    rows = []
    for name, found in measure_geometry().items():
        limits = ", ".join(f"{limit:,} {_UNITS[key]}" for key, limit in LIMITS[name].items())
        passed = all(found[key] < limit for key, limit in LIMITS[name].items())
        rows.append(
            [_LABELS[name], duration(found["seconds"]), f"{found['megabytes']:,.0f} MB", limits, verdict(passed)]
        )
    return [Table("geometry", ["geometry", "time to load", "peak memory", "limit", ""], rows)]
