"""How time and memory grow with the size of a job."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import sbml_spla as spla
from benchmarks.accuracy.building import grid, model_of
from benchmarks.measuring import in_fresh_process, peak_megabytes, seconds_per_run, timed
from benchmarks.tables import Settings, Table, duration, figure, verdict
from benchmarks.workloads import binding_model, workload_model

TENFOLD_LIMIT = 12
COUNT_LIMIT = 1.2  # no growth, but for the scatter of a timing
MILLION_MEGABYTES = 1024

Job = tuple[spla.Model, dict[str, Any]]


def _subvolumes(number: int) -> Job:
    """The box is periodic, so that a cell has as many hops at every size."""
    return binding_model((10, 10, number // 100), periodic=True), {"until": 1}


def _runs(number: int) -> Job:
    return workload_model("fisher"), {"until": 1, "runs": number}


def _outputs(number: int) -> Job:
    return workload_model("fisher"), {"until": 25, "points": number}


def _reactions(number: int, count: int = 1000) -> Job:
    """A ring of species on 16 cells. Each turns into the next, both alone and with the help of a third."""
    size = number // 2
    reactions = [f"S{i} -> S{(i + 1) % size}; S{i}" for i in range(size)]
    reactions += [f"S{i} -> S{(i + 1) % size}; k * S{i} * S{(i + 7) % size}" for i in range(size)]
    species = {f"S{i}": 16 * count * (1 + i % 3) for i in range(size)}
    return model_of(reactions, grid([16], {"*": 1}), species=species, parameters={"k": 1 / 32 / count})(), {"until": 2}


def _few_reactions(number: int) -> Job:
    return _reactions(number, count=10)


TENFOLD: tuple[tuple[str, Callable[[int], Job], int, str], ...] = (
    ("subvolumes, binding", _subvolumes, 8000, "auto"),
    ("subvolumes, binding", _subvolumes, 800, "nsm"),
    ("runs, fisher", _runs, 200, "auto"),
    ("outputs, fisher", _outputs, 1000, "auto"),
    ("reactions, high counts", _reactions, 50, "auto"),
    ("reactions, low counts", _few_reactions, 50, "auto"),
    ("reactions, low counts", _few_reactions, 50, "nsm"),
)


def measure(settings: Settings) -> list[Table]:
    """Scale one thing at a time."""
    least = 0.05 if settings.quick else 0.2
    rows = [_tenfold(*job, least) for job in TENFOLD]
    counts = [_count_row(workload, until, least) for workload, until in _HIGH_COUNTS.items()]
    seconds, megabytes = in_fresh_process(__name__, "run_a_million", 0.05 if settings.quick else 0.5)
    million = [duration(seconds), f"{megabytes:,.0f} MB", "1 GB", verdict(megabytes < MILLION_MEGABYTES)]
    return [
        Table("growth", ["ten times the", "method", "from", "time", "memory", "limit", ""], rows),
        Table("counts", ["workload", "N or Ω = 1e4", "1e6", "1e9", "1e12", "1e12 / 1e6", "limit", ""], counts),
        Table("million", ["job", "time", "peak memory", "limit", ""], [["binding on 100³ cells", *million]]),
    ]


def _tenfold(label: str, job: Callable[[int], Job], size: int, method: str, least: float) -> list[str]:
    (time, memory), (more_time, more_memory) = (_cost(*job(n), method, least) for n in (size, 10 * size))
    factors = more_time / time, more_memory / memory
    start = f"{size:,}: {duration(time)}, {figure(memory / 2**20)} MB"
    shown = [f"{factor:.1f}×" for factor in factors]
    return [label, f"`{method}`", start, *shown, f"{TENFOLD_LIMIT}×", verdict(max(factors) <= TENFOLD_LIMIT)]


def _cost(model: spla.Model, options: dict[str, Any], method: str, least: float) -> tuple[float, int]:
    """The seconds of a job, and the most bytes that it allocates. Compiled code works only in NumPy's arrays."""
    options = {"method": method, "points": 2, "workers": 1, "progress": False} | options
    if "runs" in options:
        model.simulate(**options | {"runs": 1})
        seconds = min(timed(lambda: model.simulate(seed=1, **options))[0] for _ in range(3))
    else:
        seconds = seconds_per_run(model, least, **options)
    tracemalloc.start()
    model.simulate(seed=1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


_HIGH_COUNTS = {"diffusion": 2, "fisher": 25, "gray-scott": 100}


def _count_row(workload: str, until: float, least: float) -> list[str]:
    seconds = [seconds_per_run(workload_model(workload, size), least, until=until) for size in (1e4, 1e6, 1e9, 1e12)]
    ratio = seconds[-1] / seconds[1]
    outcome = [f"{ratio:.2f}×", f"{COUNT_LIMIT}×", verdict(ratio <= COUNT_LIMIT)]
    return [f"{workload} to t = {until}", *map(duration, seconds), *outcome]


def run_a_million(until: float) -> tuple[float, float]:
    """Load and run three species on a million subvolumes, with two outputs. Return CPU seconds and peak megabytes."""
    seconds, _ = timed(lambda: binding_model((100, 100, 100)).simulate(until, points=2, seed=1, progress=False))
    return seconds, peak_megabytes()
