"""Small models that the tests of studies and results share, so that each is compiled once."""

import sbml_spla as spla
from tests.build import sbml

EXCHANGE = sbml(
    ["A -> B; k * A", "B -> A; back * B"],
    species={"A": 400},
    parameters={"k": 1, "back": 0.5},
    units={"time": "s"},
)
LINE = {"geometry": {"size": [4.0], "cells": [8]}, "diffusion": {"*": 0.5}, "run": {"until": 1, "points": 6}}


def exchange(space=LINE):
    """A ⇌ B with 400 molecules, by default on a line of 8 cells."""
    return spla.load(EXCHANGE, space)


def same_numbers(first, second):
    """Whether two results agree bit for bit."""
    return first.data.identical(second.data)
