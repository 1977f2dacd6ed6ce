"""Two threads against one, by the wall clock, on one large run and on an ensemble."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.measuring import timed
from benchmarks.tables import Settings, Table, duration, verdict
from benchmarks.workloads import workload_model

TARGET = 1.8


def measure(settings: Settings) -> list[Table]:
    """Time each job on one thread and on two, in turn."""
    share, repeats = (0.1, 1) if settings.quick else (1, 5)
    jobs = [("gray-scott", 1500 * share, 1), ("binding", 5 * share, 1), ("fisher", 25, round(200 * share))]
    columns = ["job", "one thread", "two threads", "speed-up", "separate jobs", "results", "target", ""]
    return [Table("threads", columns, [_row(*job, repeats) for job in jobs])]


def _twice_at_once(job: Callable[[], object]) -> None:
    """Two jobs that share nothing show what the machine's second core is worth."""
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(job) for _ in range(2)]:
            future.result()


def _row(workload: str, until: float, runs: int, repeats: int) -> list[str]:
    simulate = partial(workload_model(workload).simulate, points=2, seed=1, progress=False)
    simulate(until / 10, workers=2)
    seconds, results, job = {1: [], 2: [], "both": []}, {}, partial(simulate, until, runs=runs)
    for _ in range(repeats):
        for workers in (1, 2):
            elapsed, results[workers] = timed(partial(job, workers=workers), time.perf_counter)
            seconds[workers].append(elapsed)
        seconds["both"].append(timed(partial(_twice_at_once, partial(job, workers=1)), time.perf_counter)[0])
    one, two = statistics.median(seconds[1]), statistics.median(seconds[2])
    separate = 2 * one / statistics.median(seconds["both"])
    same = results[1].data.equals(results[2].data)
    label = f"{workload} to t = {until:g}, " + ("one run" if runs == 1 else f"{runs} runs")
    outcome = [f"{one / two:.2f}×", f"{separate:.2f}×", "identical" if same else "different", f"{TARGET}×"]
    return [label, duration(one), duration(two), *outcome, verdict(same and one / two >= TARGET)]
