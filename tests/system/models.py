"""Bind small models, and read their rates without running them."""

import numpy as np

from sbml_spla.kinetics.network import TIME
from sbml_spla.kinetics.numeric import evaluate_expressions
from sbml_spla.sbml.reading import read_sbml
from sbml_spla.sidecar.read import read_sidecar
from sbml_spla.system.binding import bind
from tests.build import sbml


def bound(reactions=(), space=None, **model):
    document = read_sbml(sbml(reactions, **model))
    return bind(document, read_sidecar(space, document))


def line(cells, length=1.0, **tables):
    return {"geometry": {"size": [length], "cells": [cells]}, **tables}


def values_of(binding, expressions, extra=(), time=0.0, **state):
    """Evaluate expressions in the first subvolume, at the start but for the variables named."""
    system, network = binding.system, binding.system.network
    values = dict(zip(network.constants, system.constants, strict=True)) | {TIME: time}
    values |= dict(zip(network.fields, system.fields[:, 0], strict=True))
    values |= {v.symbol: state.get(v.id, row[0]) for v, row in zip(network.variables, system.initial, strict=True)}
    return np.array(evaluate_expressions((*network.definitions, *extra), list(expressions), values))


def propensities(binding, **state):
    channels = binding.system.network.channels
    values = values_of(binding, (channel.propensity for channel in channels), **state)
    return {channel.id: float(value) for channel, value in zip(channels, values, strict=True)}


def initial(binding, id):
    ids = [variable.id for variable in binding.system.network.variables]
    return binding.system.initial[ids.index(id)]
