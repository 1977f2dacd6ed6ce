"""The right answers of the timed workloads, under `auto`, `nsm` and `ode`.

The Fisher fronts are from an exact sampler written apart from this project.
"""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy import theory
from benchmarks.accuracy.building import grid, model_of
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.moments import Moments
from benchmarks.workloads import binding_model, workload_model

_ROUNDING = 5e-4  # the deterministic answers are given to four figures or more
_FRONTS = {10: (13.623, 2.24, 0.011), 100: (18.875, 1.40, 0.007), 1e4: (21.634, 0.52, 0.015)}
_DETERMINISTIC_FRONT = 22.014
_TOTAL_V = {150: 493_832, 500: 1_093_394, 1500: 2_023_120}
_TOTAL_C = {0.5: 3010, 1: 4667, 5: 6696}


def _power(number: float) -> str:
    return f"1e{round(np.log10(number))}"


def _under(method: str, case: Case, runs: int = 1, limit: float = 0.0) -> Case:
    """Under `nsm`, only sampling error is allowed."""
    limit = _ROUNDING if method == "ode" else limit
    return replace(case, name=f"{case.name}-{method}", method=method, runs=runs, mean_limit=limit, sd_limit=limit)


def diffusion(molecules: float) -> Case:
    """Every cell's count is binomial. An error in a mean is relative to the peak."""

    def observe(result):
        counts = result["A"].values
        return {f"cell {c}": counts[:, 0, c] for c in range(40)}

    def exact():
        chances = theory.occupancy(10 * theory.tube(np.ones(40)), 20, 2)
        return {f"cell {c}": theory.binomial(molecules, p, molecules * chances.max()) for c, p in enumerate(chances)}

    name, runs = f"diffusion-{_power(molecules)}", 400_000 if molecules < 10 else 10_000
    case = Case(name, "each cell at t = 2", lambda: workload_model("diffusion", molecules), [2], runs, observe, exact)
    return replace(case, mean_limit=0.003, sd_limit=1.03**0.5 - 1)


def equilibrium(count: float) -> Case:
    """In a closed box, variance / mean of a cell's count is 1 − 1/cells."""
    return Case(
        f"equilibrium-{_power(count)}",
        "a cell of a closed box",
        model_of([], grid([4, 4], {"A": 1}, A=count), species={"A": 0}),
        np.arange(10, 110, 4),
        400,
        lambda result: {"a cell": result["A"]},
        lambda: {"a cell": theory.binomial(16 * count, 1 / 16)},
        sd_limit=1.02**0.5 - 1,
    )


def fisher(molecules: float, runs: int = 1) -> Case:
    """The front is total A / N. Past the tabulated sizes, the right one is the deterministic one."""
    right = Moments(_DETERMINISTIC_FRONT)
    if molecules in _FRONTS:
        mean, sd, error = _FRONTS[molecules]
        right = Moments(mean, sd, error, error / 2**0.5)
    return Case(
        f"fisher-{_power(molecules)}",
        "the front at t = 4",
        lambda: workload_model("fisher", molecules),
        [4],
        runs,
        lambda result: {"front": result.total("A") / molecules},
        lambda: {"front": right},
        "totals",
        mean_limit=0.003,
    )


def fisher_arrival() -> Case:
    """When A in cell 20 reaches N/2."""
    times = np.linspace(3.5, 4, 101)
    return Case(
        "fisher-arrival",
        "when the front reaches cell 20",
        lambda: workload_model("fisher", 1e4),
        times,
        1,
        lambda result: {"time": [np.interp(5000, result["A"].values[0, :, 20], times)]},
        lambda: {"time": Moments(3.733)},
    )


def gray_scott(size: float, until: float) -> Case:
    """Total V, scaled to Ω = 5,000."""
    times = [time for time in _TOTAL_V if time <= until]
    return Case(
        "gray-scott",
        "total V",
        lambda: workload_model("gray-scott", size),
        times,
        1,
        lambda result: {f"V at {t}": result.total("V")[:, k] * 5000 / size for k, t in enumerate(times)},
        lambda: {f"V at {t}": Moments(_TOTAL_V[t]) for t in times},
        "totals",
    )


def binding(until: float = 5, side: int = 20) -> Case:
    """Total C, scaled to 20³ cells. The answers are deterministic, and the stochastic mean is within 0.3% of them."""
    times = [time for time in _TOTAL_C if time <= until]
    return Case(
        "binding",
        "total C",
        lambda: binding_model((side,) * 3),
        times,
        40,
        lambda result: {f"C at {t}": result.total("C")[:, k] * (20 / side) ** 3 for k, t in enumerate(times)},
        lambda: {f"C at {t}": Moments(_TOTAL_C[t]) for t in times},
        "totals",
        mean_limit=0.005,
    )


CASES = (
    *(diffusion(molecules) for molecules in (1, 1e2, 1e3, 1e4, 1e6, 1e9)),
    *(equilibrium(count) for count in (1e2, 1e3, 1e4, 1e6, 1e9)),
    fisher(10, 20_000),
    fisher(100, 5000),
    fisher(1e4, 2000),
    fisher(1e12, 20),
    gray_scott(5e8, 500),
    binding(),
    _under("nsm", diffusion(1e2), 5000),
    _under("nsm", equilibrium(1e2), 50),
    _under("nsm", fisher(10), 5000),
    _under("nsm", fisher(100), 1000),
    _under("nsm", binding(0.5, side=10), 40, 0.003),
    _under("ode", diffusion(1e6)),
    _under("ode", fisher(1e12)),
    _under("ode", fisher_arrival()),
    _under("ode", gray_scott(5000, 1500)),
    _under("ode", binding()),
)
