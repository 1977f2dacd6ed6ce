"""Clocks, memory gauges and fresh processes."""

import importlib
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> tuple[float, Any]:
    """Return the seconds that some work takes, by default of CPU time, and its result."""
    began = clock()
    result = work()
    return clock() - began, result


def seconds_per_run(model: Any, least: float, **options: Any) -> float:
    """The median CPU time of a run on one thread, over three ensembles that each last about `least` seconds.

    A run that takes several times that is timed once.
    """

    def ensemble(runs: int, seed: int, **changes: Any) -> float:
        settings = {"points": 2, "runs": runs, "seed": seed, "workers": 1, "progress": False} | options | changes
        return timed(lambda: model.simulate(**settings))[0]

    ensemble(1, 0, until=options["until"] / 100)
    if (first := ensemble(1, 0)) > 50 * least and options.get("method") == "nsm":
        return first
    runs, seconds = 1, ensemble(1, 0)  # auto compiles each of its parts when a run first needs it
    if seconds > 4 * least:
        return seconds
    while seconds < least / 2:
        runs = max(2 * runs, round(runs * least / max(seconds, 1e-4)))
        seconds = ensemble(runs, 0)
    return statistics.median([seconds, ensemble(runs, 1), ensemble(runs, 2)]) / runs


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_fresh_process(module: str, function: str, *arguments: Any, timeout: float | None = None) -> Any:
    """Call a function in a new interpreter. Its arguments and its result go through JSON."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        command = [sys.executable, "-m", __name__, module, function, json.dumps(arguments), str(answer)]
        subprocess.run(command, check=True, cwd=ROOT, timeout=timeout)
        return json.loads(answer.read_text(encoding="utf-8"))


def _serve(module: str, function: str, arguments: str, answer: str) -> None:
    result = getattr(importlib.import_module(module), function)(*json.loads(arguments))
    Path(answer).write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    _serve(*sys.argv[1:])
