"""Models with their sidecars that between them use all that an export has to say."""

import libsbml
import numpy as np

import sbml_spla as spla
from tests.build import sbml

MOLAR = {"substance": "umol", "volume": "L", "area": "um2", "time": "s"}
BOX = {"size": [3.0, 2.0], "cells": [6, 4]}
CELL = {"cytosol": "true", "nucleus": "(x - 2)^2 + (y - 1)^2 < 0.6"}


def _in(compartment, concentration):
    return {"concentration": concentration, "compartment": compartment}


def _transport(units=None):
    return sbml(
        ["A <-> B; 0.7 * A - 0.2 * B", "B -> ; nucleus * k * B^2; k = 0.05"],
        species={"A": _in("cytosol", 3), "B": _in("nucleus", 1)},
        compartments={"cytosol": 2, "nucleus": 1.5},
        units=units,
    )


def _binding():
    return sbml(
        ["A + R <-> C; membrane * (0.3 * A * R - 0.1 * C)", "C -> B + R; 0.4 * C"],
        species={"A": _in("cytosol", 3), "B": _in("nucleus", 0), "R": _in("membrane", 2), "C": _in("membrane", 0)},
        compartments={"cytosol": 2, "nucleus": 1, "membrane": {"size": 5, "dimensions": 2}},
    )


def _receptor():
    return (
        sbml(
            ["A <-> C; 0.5 * A - 0.2 * C"],
            species={"A": _in("cytosol", 3), "C": _in("membrane", 1)},
            compartments={"cytosol": 2e-15, "membrane": {"size": 5e-15, "dimensions": 2}},
            units=MOLAR,
        )
        .replace("0.5", "1e-15")
        .replace("0.2", "1e-15")
    )


def _decay(**more):
    return sbml(["A -> B; k * A"], species={"A": 600, "B": 0}, parameters={"k": 0.4}, **more)


def _spot(species="A", **value):
    return [{"species": species, "where": "x < 1", **(value or {"count": 90})}]


MOVING = {"geometry": BOX, "diffusion": {"*": 0.3}}
DISC = BOX | {"inside": "(x - 1.2)^2 + (y - 1)^2 < 1.7"}
PATTERN = np.arange(24.0).reshape(6, 4) / 20

CASES = {
    "amounts": (_decay(), MOVING | {"initial": _spot()}),
    "dimer": (
        sbml(["2 X -> Y; 0.01 * X * (X - 1) / 2"], species={"X": 200}),
        MOVING | {"geometry": BOX | {"depth": 0.3, "origin": [-1, 4]}, "initial": _spot("X", total=150)},
    ),
    "line": (_decay(), {"geometry": {"size": [2.0], "cells": [5]}, "diffusion": {"A": 0.1}, "initial": _spot()}),
    "layer": (_decay(), MOVING | {"geometry": {"size": [2, 1, 1], "cells": [4, 2, 1], "unit": "nm"}}),
    "ring": (_decay(), MOVING | {"geometry": BOX | {"periodic": ["x"]}, "initial": _spot()}),
    "molar": (
        sbml(["A + B -> ; cell * 0.2 * A * B"], species={"A": _in("cell", 2), "B": _in("cell", 1)}, units=MOLAR),
        MOVING | {"initial": _spot(concentration="4 + y")},
    ),
    "scaled": (_transport(MOLAR), MOVING | {"compartments": CELL, "molecules_per_unit": 500}),
    "overlapping": (_transport(), MOVING | {"initial": _spot()}),
    "regions": (_transport(), MOVING | {"compartments": CELL}),
    "molar regions": (_transport(MOLAR), MOVING | {"compartments": CELL, "geometry": BOX | {"depth": 2}}),
    "inner membrane": (
        _binding(),
        MOVING | {"compartments": CELL | {"membrane": {"between": ["nucleus", "cytosol"]}}, "initial": _spot()},
    ),
    "outer membrane": (
        _receptor(),
        MOVING
        | {"geometry": DISC, "compartments": {"cytosol": "true", "membrane": {"between": ["cytosol", "outside"]}}},
    ),
    "membrane and wall": (
        _receptor(),
        MOVING
        | {
            "compartments": {"cytosol": "true", "membrane": {"between": ["cytosol", "outside"]}},
            "boundary": [{"species": "A", "side": "x-", "concentration": 9}],
        },
    ),
    "fields": (
        sbml(["A -> B; k * A * q; q = 1", "-> A; j"], species={"A": 50}, parameters={"k": 0.4, "j": 9}),
        {
            "geometry": BOX,
            "diffusion": {"A": "0.1 + 0.2 * x^2", "B": PATTERN},
            "parameters": {"k": "k * (1 + x * y)", "j": 40 * PATTERN, "R1.q": "piecewise(1, x < 2, 0)"},
        },
    ),
    "field on faces": (
        sbml(
            ["A -> B; k * A"],
            species={"A": _in("cytosol", 3), "B": _in("nucleus", 1)},
            compartments={"cytosol": 2, "nucleus": 1},
            parameters={"k": 1},
        ),
        MOVING | {"compartments": CELL, "parameters": {"k": "x^2"}},
    ),
    "walls": (
        _decay(compartments={"cell": 2.5}),
        MOVING
        | {
            "geometry": BOX | {"depth": 3},
            "boundary": [
                {"species": "A", "side": "x-", "concentration": "500 * y^2"},
                {"species": "A", "side": "y+", "flux": 7},
                {"species": "B", "side": "x+", "concentration": 0},
            ],
        },
    ),
    "outer wall": (
        _decay(),
        MOVING | {"geometry": DISC, "boundary": [{"species": "A", "side": "outside", "concentration": "900 * x"}]},
    ),
    "rules": (
        sbml(
            ["A -> ; k * A", "S -> A; 20 * S"],
            species={"A": 300, "P": _in("cell", 1), "T": _in("cell", 0), "S": _in("cell", 2) | {"boundary": True}},
            compartments={"cell": 2},
            rules={"k": "0.1 + P / 10", "T": "A / cell + P + R1"},
            rates={"P": "A / 300 - P", "z": "A / 100"},
            initial={"z": "A / 7"},
        ),
        MOVING | {"initial": _spot() + _spot("S", concentration=5)},
    ),
    "growth": (
        sbml(["A -> B; cell * 0.1 * A^2"], species={"A": _in("cell", 9), "B": _in("cell", 0)}, rates={"cell": "0.5"}),
        MOVING | {"initial": _spot(concentration=20)},
    ),
    "events": (
        _decay(
            events=[
                {"trigger": "A < 800", "set": {"k": "0.1", "B": "B / 2"}, "delay": "0.1"},
                {"id": "refill", "trigger": "A < 500", "set": {"A": "A + 100"}},
            ]
        ),
        MOVING | {"initial": _spot(), "events": {"local": ["refill"]}, "run": {"until": 2, "points": 5}},
    ),
}


def load(name):
    return spla.load(*CASES[name])


def ode(model, until=2.0, **options):
    return model.simulate(until, points=5, method=spla.ODE(rtol=1e-8), **options)


def assert_close(got, expected, tolerance=1e-5):
    got, expected = np.asarray(got), np.asarray(expected)
    assert got.shape == expected.shape
    np.testing.assert_allclose(got, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def errors(path):
    """Return what libsbml's consistency check finds that is worse than a warning."""
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    return [each.getMessage() for each in found if each.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]
