"""The curated BioModels: well mixed against libRoadRunner, in space against their own ODE, and their load times."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import sbml_spla as spla
from conformance.reference import TIMES, finer_reference, reference
from conformance.trials import PASSED, Outcome, Trial, Verdict, refusal, wrong
from sbml_spla.kinetics.network import Kind

Courses = Mapping[str, np.ndarray]
Check = Callable[[Path, spla.Model, Courses], Verdict]

_GRID = {"geometry": {"size": [4.0, 4.0], "cells": [4, 4]}, "diffusion": {"*": 0.1}}
_MANY, _FEW = 1e9, 1e3
_CROWDING = 10_000
# Below this many molecules, 5% is less than five standard deviations of a Poisson count, and says nothing.
_FEWEST_COMPARED = 1e4
# It ends at the result, without the time that Python takes to shut down.
_FIRST_RESULT = "import os, sys, sbml_spla; sbml_spla.load(sys.argv[1]).simulate(10, method='ode'); os._exit(0)"
_LOAD_LIMIT = 15
_SPACE_LIMIT = 30  # for loading in space and running, without the reference
_UNDEFINED = r'the (law of reaction|rate rule for) "[^"]+" gives -?(nan|inf) in subvolume'


def model_paths(data: Path) -> dict[str, Path]:
    """Return the files, by their names without suffixes."""
    return {path.name.partition(".")[0]: path for path in sorted((data / "biomodels").glob("*.xml*"))}


def trials(data: Path, check: Check) -> list[Trial]:
    """Return one trial of `check` for each model."""
    return [Trial(name, partial(_judge, path, check)) for name, path in model_paths(data).items()]


def _judge(path: Path, check: Check) -> Verdict:
    """Apply a check, if libRoadRunner runs the model and it uses nothing that is refused."""
    expected = reference(path)
    start = time.perf_counter()
    try:
        model = spla.load(path)
    except spla.ModelError as error:
        if verdict := refusal(error):
            return verdict
        if expected:
            raise
    if not expected:
        return Verdict(Outcome.SKIPPED, "libRoadRunner does not run it, or it has no variables")
    verdict = check(path, model, expected)
    return Verdict(verdict.outcome, verdict.cause, verdict.detail, verdict.seconds or time.perf_counter() - start)


def well_mixed(path: Path, model: spla.Model, expected: Courses) -> Verdict:
    """Under `ode`, each species is within 0.1% of its largest value."""
    got = _courses(model, list(expected), "ode")
    verdict = _compare(got, expected, 0.001)
    if verdict != PASSED and (finer := finer_reference(path)) and _compare(got, finer, 0.001) == PASSED:
        return Verdict(Outcome.PASSED, "with a finer reference", verdict.detail)
    return verdict


def in_space(path: Path, model: spla.Model, expected: Courses) -> Verdict:
    """On a uniform 4 × 4 grid, with 1e9 molecules of the most abundant species, `auto` is within 5% of `ode`."""
    limit = _courses(model, list(expected), "ode")
    scale = molecules_per_unit(model, limit, _MANY)
    start = time.perf_counter()
    got = _courses(spla.load(path, {**_GRID, "molecules_per_unit": scale}), list(expected), "auto")
    if (seconds := time.perf_counter() - start) > _SPACE_LIMIT:
        return Verdict(Outcome.FAILED, "over the time limit", f"{_SPACE_LIMIT} s", seconds)
    plentiful = {
        id: course
        for id, course in limit.items()
        if id not in model.species or _largest(course) * scale >= _FEWEST_COMPARED
    }
    verdict = _compare(got, plentiful, 0.05)
    cause = "" if verdict == PASSED else _why_apart(path, model, limit, plentiful, scale) or verdict.cause
    return replace(verdict, cause=cause, seconds=seconds)


def _why_apart(path: Path, model: spla.Model, limit: Courses, compared: Courses, scale: float) -> str | None:
    """Find out whether a run left its ODE because molecules are whole, as an exact run would. It fails all the same."""
    counts = (v.id for v in model._binding.system.network.variables if v.kind is Kind.COUNT and v.id in limit)
    if any(limit[id].min() < -max(1e-3 * _largest(limit[id]), 1 / scale) for id in counts):
        return "the ODE takes a count below 0"
    crowded = spla.load(path, {**_GRID, "molecules_per_unit": _CROWDING * scale})
    if _compare(_courses(crowded, list(compared), "auto"), compared, 0.05) == PASSED:
        return f"too few molecules: it follows the ODE with {_CROWDING:,} times as many"
    return None


def at_low_counts(path: Path, model: spla.Model, expected: Courses) -> Verdict:
    """On the same grid with 1e3 molecules, `auto` finishes and no count that reactions keep is negative."""
    scale = molecules_per_unit(model, expected, _FEW)
    spatial = spla.load(path, {**_GRID, "molecules_per_unit": scale})
    try:
        result = spatial.simulate(times=TIMES, method="auto", seed=1, record=list(expected), workers=1, progress=False)
    except spla.SimulationError as error:
        if not re.search(_UNDEFINED, str(error)):
            raise
        return Verdict(Outcome.REFUSED, "a law has no value at the counts reached", str(error))
    for id in set(expected) & set(model.species):
        counts = result[id].values
        # A rule may take a species below 0, as a voltage or a difference. Its values are then not whole.
        if (counts < 0).any() and (counts == np.round(counts)).all() and expected[id].min() >= 0:
            return wrong(f"{id} falls to {counts.min():g}")
    return PASSED


def first_result(path: Path, model: spla.Model, expected: Courses) -> Verdict:
    """Time a fresh Python that imports the package, loads the model and runs it to t = 10 under `ode`."""
    start = time.perf_counter()
    try:
        done = subprocess.run([sys.executable, "-c", _FIRST_RESULT, path], capture_output=True, timeout=_LOAD_LIMIT)
    except subprocess.TimeoutExpired:
        return Verdict(Outcome.FAILED, "over the time limit", f"{_LOAD_LIMIT} s")
    if done.returncode != 0:
        return Verdict(Outcome.FAILED, "no result", done.stderr.decode(errors="replace")[-200:])
    return Verdict(Outcome.PASSED, seconds=time.perf_counter() - start)


def _largest(course: np.ndarray) -> float:
    return float(np.abs(course[np.isfinite(course)]).max(initial=0.0))


def molecules_per_unit(model: spla.Model, courses: Courses, molecules: float) -> float:
    """Return the scale at which the largest amount in some courses is so many molecules."""
    largest = max((_largest(course) for id, course in courses.items() if id in model.species), default=0.0)
    return molecules / (largest or 1.0)


def _courses(model: spla.Model, ids: list[str], method: str) -> Courses:
    """Each species' amount over all of space, and the mean of anything else."""
    result = model.simulate(times=TIMES, method=method, seed=1, record=ids, workers=1, progress=False)
    species = set(model.species)
    return {
        id: result.amount(id).values.reshape(TIMES.size, -1).sum(axis=1)
        if id in species
        else result[id].values.reshape(TIMES.size, -1).mean(axis=1)
        for id in ids
    }


def _compare(got: Courses, expected: Courses, tolerance: float) -> Verdict:
    misses = []
    for id, course in expected.items():
        close = np.isclose(got[id], course, rtol=0, atol=tolerance * _largest(course), equal_nan=True)
        if not close.all():
            at = int(np.argmin(close))
            misses.append((at, f"{id} is {got[id][at]:.6g} at t = {TIMES[at]:g}, not {course[at]:.6g}"))
    return wrong(f"{min(misses)[1]} ({len(misses)} of {len(expected)} differ)") if misses else PASSED
