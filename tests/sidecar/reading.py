"""One small model with units, and sidecars read against it."""

from functools import cache

from sbml_spla.sbml.reading import read_sbml
from sbml_spla.sidecar.read import read_sidecar
from tests.build import sbml

LINE = {"size": [4.0], "cells": [4]}


@cache
def document():
    text = sbml(
        ["R1: MinD -> B; k * MinD; k = 2"],
        species={"MinD": 1, "B": 0},
        parameters={"k": 1, "s": 4, "growing": 0},
        compartments={"a": 1, "b": 1, "m": 1, "n": 1},
        rates={"growing": "1"},
        rules={"twice": "2 * k"},
        events=[{"id": "division", "trigger": "time > 1", "set": {"B": "0"}}],
        units={"substance": "umol", "volume": "L", "time": "min"},
    )
    return read_sbml(text, "min.xml")


def read(**tables):
    return read_sidecar(tables, document(), name="cell.toml")
