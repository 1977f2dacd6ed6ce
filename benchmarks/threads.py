"""Two threads against one, by the wall clock, on one large run and on an ensemble."""

import statistics
import time
from functools import partial

from benchmarks.measuring import timed
from benchmarks.tables import Settings, Table, duration, verdict
from benchmarks.workloads import workload_model

TARGET = 1.8


def measure(settings: Settings) -> list[Table]:
    """Time each job on one thread and on two, in turn."""
    share, repeats = (0.1, 1) if settings.quick else (1, 3)
    jobs = [("gray-scott", 1500 * share, 1), ("binding", 5 * share, 1), ("fisher", 25, round(200 * share))]
    columns = ["job", "one thread", "two threads", "speed-up", "results", "target", ""]
    return [Table("threads", columns, [_row(*job, repeats) for job in jobs])]


def _row(workload: str, until: float, runs: int, repeats: int) -> list[str]:
    simulate = partial(workload_model(workload).simulate, points=2, seed=1, progress=False)
    simulate(until / 10, workers=2)
    seconds, results = {1: [], 2: []}, {}
    for workers in (1, 2) * repeats:
        elapsed, results[workers] = timed(partial(simulate, until, runs=runs, workers=workers), time.perf_counter)
        seconds[workers].append(elapsed)
    one, two = statistics.median(seconds[1]), statistics.median(seconds[2])
    same = results[1].data.equals(results[2].data)
    label = f"{workload} to t = {until:g}, " + ("one run" if runs == 1 else f"{runs} runs")
    outcome = [f"{one / two:.2f}×", "identical" if same else "different", f"{TARGET}×"]
    return [label, duration(one), duration(two), *outcome, verdict(same and one / two >= TARGET)]
