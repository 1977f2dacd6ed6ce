"""Models of the semantic suite and of BioModels, put in an uneven space, exported and loaded again."""

import tempfile
from functools import partial
from pathlib import Path

import libsbml
import numpy as np

import sbml_spla as spla
from conformance.biomodels import model_paths
from conformance.suite import model_files
from conformance.trials import PASSED, Outcome, Trial, Verdict, refusal, wrong

_TOLERANCE = 1e-4
_SIDECAR = {"geometry": {"size": [3.0, 1.0], "cells": [3, 1], "depth": 2.0}, "diffusion": {"*": 0.1}}


def suite_trials(data: Path, format: str) -> list[Trial]:
    """Return a trial for the newest file of each semantic case."""
    cases = sorted((data / "sbml-test-suite").rglob("semantic/[0-9]*"))
    return [Trial(case.name, partial(_judge, model_files(case)[-1], format)) for case in cases if case.is_dir()]


def biomodel_trials(data: Path, format: str) -> list[Trial]:
    """Return a trial for each model."""
    return [Trial(name, partial(_judge, path, format)) for name, path in model_paths(data).items()]


def _judge(path: Path, format: str) -> Verdict:
    """The file is as valid as its source, and gives every species' molecules in every subvolume within 1e-4."""
    try:
        model = _uneven(path)
        expected = _run(model)
    except spla.SplaError as error:
        return refusal(error) or Verdict(Outcome.SKIPPED, "the model itself does not run in this space")
    with tempfile.TemporaryDirectory() as folder:
        exported = Path(folder) / "model.xml"
        model.export(exported, format)
        faults = _errors(exported.read_text(encoding="utf-8"))
        got = _run(spla.load(exported))
    for id in model.species:
        counts = expected[id].values[0, :, :, 0]
        copies = (got[f"{id}__{i}_0"].values[0] for i in range(3))
        again = got[id].values[0, :, :, 0] if format == "spatial" else np.stack(list(copies), axis=1)
        scale = np.abs(counts[np.isfinite(counts)]).max(initial=0.0)
        if not np.allclose(again, counts, rtol=0, atol=_TOLERANCE * scale, equal_nan=True):
            return wrong(f"{id} differs by {np.nanmax(np.abs(again - counts)) / (scale or 1):.2g} of its largest value")
    if faults and not _errors(model._binding.document.text):
        return Verdict(Outcome.FAILED, "not valid", faults[0])
    return PASSED


def _uneven(path: Path) -> spla.Model:
    """Load a model with the first species that it can place doubled at one end."""
    model = spla.load(path, _SIDECAR)
    system = model._binding.system
    rows = zip(system.network.variables, system.initial, strict=True)
    placed = [
        {"species": v.id, "where": "x < 1", "count": 2 * row[0]} for v, row in rows if v.is_species and row[0] > 0
    ]
    return spla.load(path, {**_SIDECAR, "initial": placed[:1]})


def _run(model: spla.Model) -> spla.Result:
    # Times that no event is likely to fall on, since rounding would decide on which side of it an output lies.
    times = np.linspace(0, 4.937, 8)
    return model.simulate(times=times, method=spla.ODE(rtol=1e-9), seed=1, record=model.species or None, progress=False)


def _errors(text: str) -> list[str]:
    document = libsbml.readSBMLFromString(text)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)  # in Level 3 only ever warnings
    document.checkConsistency()
    problems = map(document.getError, range(document.getNumErrors()))
    return [
        " ".join(each.getMessage().split())[-240:]
        for each in problems
        if each.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
    ]
