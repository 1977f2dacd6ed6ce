"""Published models. `python -m conformance` runs all of them; these are the quick ones, one of each oddity."""

import numpy as np
import pytest

import sbml_spla as spla
from conformance import exports, spatial
from conformance.trials import Outcome


def test_every_spatial_file_of_moderate_size_loads(shared):
    paths = [path for path in sorted((shared / "data/spatial").glob("*/*.gz")) if "3D" not in path.name]
    assert paths
    for path in paths:
        assert np.isfinite(spla.load(path)._binding.system.initial).all()


@pytest.mark.parametrize("name", ["sme/single-pixel-meshing", "sme/txy", "spatial-sbml/transport"])
def test_spatial_files_run(name, shared):
    path = shared / f"data/spatial/{name}.xml.gz"
    model = spla.load(path, {"geometry": {"cells": [15, 15]}})
    assert spatial.runs(path, model).outcome is Outcome.PASSED


@pytest.mark.parametrize("name", ["brusselator-model", "txy", "small-single-compartment-diffusion"])
def test_totals_are_those_of_spatial_model_editor(name, shared):
    pytest.importorskip("sme", reason="Spatial Model Editor does not install here")
    path = shared / f"data/spatial/sme/{name}.xml.gz"
    verdict = spatial.agrees(path, spla.load(path))
    assert verdict.outcome is Outcome.PASSED, verdict.detail


@pytest.mark.parametrize("format", ["spatial", "flat"])
def test_biomodels_survive_export(format, shared):
    verdicts = [trial.judge() for trial in exports.biomodel_trials(shared / "data", format)[1:25:6]]
    assert [verdict.detail for verdict in verdicts if verdict.outcome is not Outcome.PASSED] == []
