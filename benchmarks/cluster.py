"""A sweep of fisher on a Dask cluster of two workers, against two threads."""

import time
from functools import partial
from typing import Any

import numpy as np

import sbml_spla as spla
from benchmarks.measuring import in_fresh_process, peak_megabytes, timed
from benchmarks.tables import Settings, Table, duration, verdict

TIME_LIMIT = 1.3
MEMORY_LIMIT = 1.1  # flat, but for the scatter of the allocator
_SWEEP = {"k": np.linspace(4, 8.5, 10).tolist()}


def measure(settings: Settings) -> list[Table]:
    """Time the sweep both ways, and weigh it at two sizes."""
    runs = 50 if settings.quick else 1000
    return [
        Table(
            "cluster",
            ["sweep", "two threads", "two workers", "their first use", "ratio", "results", "limit", ""],
            [_time_row(runs)],
        ),
        Table(
            "memory", ["process", *(f"10 × {n:,} runs" for n in (runs, 10 * runs)), "ratio", "limit", ""], _weigh(runs)
        ),
    ]


def _client() -> Any:
    """A client that starts its own cluster on the loopback address, and stops it when closed."""
    from dask.distributed import Client

    return Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def _sweep(**options: Any) -> Any:
    return partial(spla.example("fisher").sweep, _SWEEP, keep="moments", seed=1, progress=False, **options)


def _time_row(runs: int) -> list[str]:
    sweep = _sweep(points=2)
    sweep(runs=2)
    local, expected = timed(lambda: sweep(runs=runs, workers=2), time.perf_counter)
    with _client() as client:
        start, _ = timed(lambda: sweep(runs=2, executor=client), time.perf_counter)
        remote, found = timed(lambda: sweep(runs=runs, executor=client), time.perf_counter)
    same, ratio = found.data.equals(expected.data), remote / local
    outcome = [f"{ratio:.2f}×", "identical" if same else "different", f"{TIME_LIMIT}×"]
    times = map(duration, (local, remote, start))
    return [f"10 × {runs:,} runs", *times, *outcome, verdict(same and ratio <= TIME_LIMIT)]


def _weigh(runs: int) -> list[list[str]]:
    rows = []
    for label, (few, many) in in_fresh_process(__name__, "peak_memories", runs).items():
        outcome = [f"{many / few:.2f}×", f"{MEMORY_LIMIT}×", verdict(many <= MEMORY_LIMIT * few)]
        rows.append([label, f"{few:,.0f} MB", f"{many:,.0f} MB", *outcome])
    return rows


def peak_memories(runs: int) -> dict[str, list[float]]:
    """Peak megabytes after a sweep, and after one of ten times the runs. Keeping the runs would take 7 kB for each."""
    sweep, ours, theirs = _sweep(until=0.1, points=11), [], []
    with _client() as client:
        for number in (runs, 10 * runs):
            sweep(runs=number, executor=client)
            ours.append(peak_megabytes())
            theirs.append(max(client.run(peak_megabytes).values()))
    return {"the caller, with the scheduler": ours, "the larger worker": theirs}
