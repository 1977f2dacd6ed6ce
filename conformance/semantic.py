"""The semantic cases of the SBML Test Suite, under `ode`."""

import csv
from functools import partial
from pathlib import Path

import numpy as np

import sbml_spla as spla
from conformance.suite import Case, model_files, read_case
from conformance.trials import PASSED, Trial, Verdict, refusal, wrong


def trials(data: Path, *, oldest: bool = False, in_scope: bool = True) -> list[Trial]:
    """Return the cases that must pass, or those that may be refused; in their newest Level, or their oldest."""
    suite = data / "sbml-test-suite"
    found = []
    for row in csv.DictReader((suite / "semantic.csv").read_text().splitlines()):
        folder = suite / "semantic" / row["case"]
        path = model_files(folder)[0] if oldest else folder / row["file"]
        if in_scope != bool(row["refuse"]) and not (oldest and path.name == row["file"]):
            found.append(Trial(row["case"], partial(judge, path, may_refuse=not in_scope)))
    return found


def judge(path: Path, *, may_refuse: bool) -> Verdict:
    """Simulate one case, and compare every value within the case's own tolerances."""
    try:
        model = spla.load(path)
    except spla.ModelError as error:
        if may_refuse and (verdict := refusal(error)):
            return verdict
        raise
    case = read_case(path.parent)
    result = model.simulate(times=case.times, method="ode", record=case.ids("variables"), progress=False)
    absolute, relative = float(case.settings["absolute"]), float(case.settings["relative"])
    for id, expected in case.expected.items():
        got = _values(model, result, case, id)
        misses = np.flatnonzero(~np.isclose(got, expected, rtol=relative, atol=absolute, equal_nan=True))
        if misses.size:
            at = misses[0]
            return wrong(f"{id} is {got[at]:.9g} at t = {case.times[at]:g}, not {expected[at]:.9g}")
    return PASSED


def _values(model: spla.Model, result: spla.Result, case: Case, id: str) -> np.ndarray:
    if id not in model.species:
        return result[id].values[0]
    return (result.concentration(id) if id in case.ids("concentration") else result.amount(id)).values[0]
