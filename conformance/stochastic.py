"""The stochastic cases of the SBML Test Suite: means and variances against their exact values."""

from functools import partial
from pathlib import Path

import numpy as np

import sbml_spla as spla
from conformance.suite import model_files, read_case
from conformance.trials import PASSED, Outcome, Trial, Verdict, wrong

# The suite's ranges, and its allowance that a correct simulator misses a point or two.
_MEAN_RANGE = 3.0
_VARIANCE_RANGE = 5.0
_MISSES_ALLOWED = 2
# Neighbouring times are correlated, so about one correct ensemble in twenty misses more. It gets one fresh ensemble.
_SEEDS = (1, 2)


def trials(data: Path, method: str, runs: int) -> list[Trial]:
    """Return every case, under one method."""
    folders = sorted(path for path in (data / "sbml-test-suite" / "stochastic").iterdir() if path.is_dir())
    return [Trial(folder.name, partial(judge, folder, method, runs)) for folder in folders]


def judge(folder: Path, method: str, runs: int) -> Verdict:
    """Simulate one case, and apply the suite's tests to each variable."""
    case = read_case(folder)
    model = spla.load(model_files(folder)[-1])
    ids = case.ids("variables")
    faults: list[str] = []
    for seed in _SEEDS:
        result = model.simulate(
            times=case.times, method=method, runs=runs, seed=seed, record=ids, workers=1, progress=False
        )
        found = [
            f"{id}: {fault}"
            for id in ids
            if (fault := disagreement(result[id].values, case.expected[f"{id}-mean"], case.expected[f"{id}-sd"]))
        ]
        if not found:
            return Verdict(Outcome.PASSED, "with the second seed", faults[0]) if faults else PASSED
        faults += found
    return wrong("; ".join(faults))


def disagreement(samples: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> str:
    """Say how samples of shape (runs, times) fail the suite's Z and Y tests; nothing if they pass."""
    varies = sd > 0
    if not np.allclose(samples[:, ~varies], mean[~varies]):
        return "differs at a time when it has only one possible value"
    runs = len(samples)
    standard = (samples[:, varies] - mean[varies]) / sd[varies]
    z = np.sqrt(runs) * standard.mean(axis=0)
    # The variance of a squared standard score is 2 if it is normal, and its fourth moment less 1 if it is skewed.
    spread = np.maximum(2.0, (standard**4).mean(axis=0) - 1)
    y = np.sqrt(runs / spread) * ((standard**2).mean(axis=0) - 1)
    for name, scores, limit in (("mean", z, _MEAN_RANGE), ("variance", y, _VARIANCE_RANGE)):
        if (misses := np.count_nonzero(~(np.abs(scores) < limit))) > _MISSES_ALLOWED:
            return f"the {name} is out at {misses} times, by up to {np.abs(scores).max():.1f} standard errors"
    return ""
