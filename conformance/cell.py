"""BioModels at real concentrations in a real cell, against the same cell as one subvolume."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import sbml_spla as spla
from conformance.biomodels import is_undefined
from conformance.trials import REFUSED_IN_SPACE, TIMED_OUT, Outcome, Verdict
from sbml_spla.sbml.document import Dimension, Document
from sbml_spla.system.start import starting_values

SECONDS = 40
"""For loading a model into the cell and running it once."""
_SIDE, _CELLS, _COEFFICIENT = 6.0, 12, 10.0
_TIMES = np.linspace(0.0, 60.0, 7)
_MOLAR = (1e-9, 1e-3)
_RUNS, _MIXED_RUNS = 8, 200  # at most: runs are added for `_PATIENCE` seconds
_FEWEST_MIXED_RUNS = 10
_PATIENCE = 6.0
_TOLERANCE = 0.05
_SIGMAS = 4.5  # the set makes about 20,000 comparisons
_STIRRING = 100


def has_cellular_levels(document: Document) -> bool:
    """Tell whether the model's own units put its most concentrated species between 1 nM and 1 mM at the start."""
    start = starting_values(document, {}, {}, lambda field, values: np.nan)
    litres = {
        part.id: start.values[part.id] * part.unit.multiplier * 1e3
        for part in document.compartments
        if part.unit.dimension is Dimension.VOLUME
    }
    levels = [
        start.amounts[species.id] * species.unit.multiplier / litres[species.compartment]
        for species in document.species
        if species.unit.dimension is Dimension.MOLE and litres.get(species.compartment)
    ]
    return bool(_MOLAR[0] <= max(levels, default=0.0) < _MOLAR[1])


def in_a_cell(path: Path, model: spla.Model) -> Verdict:
    """On 12³ subvolumes under `auto`, the total of each species is that of the ensemble of one subvolume."""
    ids = list(model.species)
    try:
        mixed = _ensemble(spla.load(path, _cube(1)), ids, _FEWEST_MIXED_RUNS, _MIXED_RUNS)[0]
    except spla.SimulationError as error:
        if _is_late(error):
            return replace(TIMED_OUT, detail=f"even as one subvolume: {error}")
        return Verdict(Outcome.SKIPPED, "it stops even as one subvolume", str(error))
    start = time.perf_counter()
    spatial = spla.load(path, _cube(_CELLS))
    loading = time.perf_counter() - start
    try:
        found, seconds = _ensemble(spatial, ids, 1, _RUNS)
    except spla.SimulationError as error:
        if _is_late(error):
            return replace(TIMED_OUT, detail=str(error))
        if not is_undefined(error):
            raise
        return Verdict(Outcome.FAILED, REFUSED_IN_SPACE, str(error))
    seconds += loading
    if fault := disagreement(found, mixed, ids):
        cause = _cause(path, ids, mixed) if seconds < _PATIENCE else None
        return Verdict(Outcome.FAILED, cause or "wrong numbers", fault, seconds)
    if seconds > SECONDS:
        return replace(TIMED_OUT, detail=f"{SECONDS} s, though it agrees", seconds=seconds)
    return Verdict(Outcome.PASSED, seconds=seconds)


def _is_late(error: spla.SimulationError) -> bool:
    return "time_limit" in str(error)


def disagreement(found: np.ndarray, mixed: np.ndarray, ids: list[str]) -> str:
    """Say where a few runs leave an ensemble, both (runs, times, species), by more than 5% of a peak and the noise."""
    ours, theirs = found.mean(axis=0), mixed.mean(axis=0)
    # An ensemble that never shows a rare molecule does not rule it out.
    spread = np.sqrt((mixed.var(axis=0, ddof=1) + 1 / _SIGMAS) * (1 / len(found) + 1 / len(mixed)))
    excess = np.abs(ours - theirs) / (_TOLERANCE * np.abs(theirs).max(axis=0) + _SIGMAS * spread)
    excess = np.where(np.isnan(ours) == np.isnan(theirs), np.nan_to_num(excess, posinf=0), np.inf)
    when, which = np.unravel_index(excess.argmax(), excess.shape)
    if excess[when, which] <= 1:
        return ""
    apart = f"{np.count_nonzero((excess > 1).any(axis=0))} of {len(ids)} differ"
    return f"{ids[which]} is {ours[when, which]:.5g} at t = {_TIMES[when]:g}, not {theirs[when, which]:.5g} ({apart})"


def _cause(path: Path, ids: list[str], mixed: np.ndarray) -> str | None:
    """Find out whether the model differs as it should, because diffusion is slow. It fails all the same."""
    remedies = {
        'the cells slow a pair: it agrees with bimolecular = "macroscopic"': {"laws": {"bimolecular": "macroscopic"}},
        f"diffusion limits it: it agrees at {_STIRRING} times the D": {"diffusion": {"*": _STIRRING * _COEFFICIENT}},
    }
    for cause, tables in remedies.items():
        try:
            model = spla.load(path, _cube(_CELLS) | tables)
            if "laws" in tables and not model._binding.analysis.pair_losses:
                continue
            if not disagreement(_ensemble(model, ids, 1, _RUNS, _PATIENCE)[0], mixed, ids):
                return cause
        except spla.SplaError:  # a pair that is too fast for these cells, or a run that is too slow
            continue
    return None


def _cube(cells: int) -> dict[str, Any]:
    return {"geometry": {"size": [_SIDE] * 3, "cells": [cells] * 3}, "diffusion": {"*": _COEFFICIENT}}


def _ensemble(
    model: spla.Model, ids: list[str], fewest: int, most: int, limit: float = SECONDS
) -> tuple[np.ndarray, float]:
    """Return the totals of as many runs as there is patience for, and the seconds that the first batch took."""

    def batch(runs: int, seed: int) -> np.ndarray:
        options: dict[str, Any] = {"record": ids, "keep": "totals", "workers": 1, "progress": False}
        result = model.simulate(times=_TIMES, runs=runs, seed=seed, time_limit=limit, **options)
        return np.stack([result.total(id).values for id in ids], axis=-1).astype(float)

    start = time.perf_counter()
    first = batch(fewest, fewest)
    seconds = time.perf_counter() - start
    more = min(most - fewest, int(fewest * (_PATIENCE / seconds - 1)))
    return (np.concatenate([first, batch(more, fewest + 1)]) if more > 0 else first), seconds
