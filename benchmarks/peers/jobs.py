"""The workloads as the peers take them: rates for one cell of unit volume, and counts with x running fastest."""

import json
import subprocess
from pathlib import Path
from typing import Any

from benchmarks.workloads import OSCILLATOR, OSCILLATOR_START, oscillator_sbml

NAMES = {"strengths": "STReNGTHS", "ecell4": "E-Cell4", "rebop": "rebop", "libroadrunner": "libRoadRunner"}


def describe(workload: str, size: float | None) -> dict[str, Any]:
    """Return a workload's space, reactions and start."""
    if workload == "oscillator":
        return {"reactions": OSCILLATOR, "start": OSCILLATOR_START, "sbml": oscillator_sbml()}
    n = int(size or 0)
    if workload == "diffusion":
        return _lattice([40, 1, 1], {"A": 10}, [], {"A": [0] * 20 + [n] + [0] * 19})
    if workload == "fisher":
        start = {"A": [n] + [0] * 39, "B": [0] + [n] * 39}
        return _lattice([40, 1, 1], {"A": 1, "B": 1}, [("A B", "A A", 7 / n)], start)
    if workload == "gray-scott":
        seeded = [20 <= x < 30 and 20 <= y < 30 for y in range(50) for x in range(50)]
        start = {"U": [n - inside * n // 2 for inside in seeded], "V": [inside * n // 4 for inside in seeded]}
        reactions = [("", "U", 0.035 * n), ("U", "", 0.035), ("V", "", 0.095), ("U V V", "V V V", 1 / n**2)]
        return _lattice([50, 50, 1], {"U": 0.2, "V": 0.1}, reactions, start) | {"periodic": "xy"}
    start = {"A": [10] * 8000, "B": [10] * 8000, "C": [0] * 8000}
    return _lattice([20, 20, 20], {"A": 10, "B": 10, "C": 10}, [("A B", "C", 0.01), ("C", "A B", 1)], start)


def _lattice(cells: list[int], hops: dict[str, float], reactions: list, start: dict[str, list[int]]) -> dict[str, Any]:
    return {"cells": cells, "periodic": "", "hops": hops, "reactions": reactions, "start": start}


def time_job(python: str, job: dict[str, Any]) -> dict[str, Any]:
    """Return the ``seconds`` of a run, the final ``total`` of the watched species, and the peer's ``version``."""
    command = [python, str(Path(__file__).with_name("drivers.py"))]
    done = subprocess.run(command, input=json.dumps(job), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])
