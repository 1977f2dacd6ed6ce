"""The drift and the noise of some variables, at the present state."""

import math
from dataclasses import replace

import numpy as np
import sympy
from sympy import S

from sbml_spla.codegen.channels import gated_propensity
from sbml_spla.codegen.jit import Floats2, Ints, Struct, kernel
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Program
from sbml_spla.engine.events.gauge import Gauge, new_gauge, read
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.state.tables import home_of
from sbml_spla.kinetics.derivatives import partial_derivatives
from sbml_spla.kinetics.network import Definition, Network
from sbml_spla.system.system import System

_WORTH_COMPILING = 500  # operations in one evaluation of all sites


class Moments(Struct):
    """The tables have a row for each of `variables`, a column for each subvolume, and a spare one for the whole."""

    stateful = False
    run: Run
    variables: Ints
    counted: Ints  # beside `variables`
    gauge: Gauge  # at a site: the drifts, then the variances, then the relaxations
    drift: Floats2
    variance: Floats2  # per time
    relaxation: Floats2  # the rate at which a fluctuation dies away


@per_object
def _programs(network: Network) -> dict[tuple[int, ...], Program]:
    return {}


def _program(network: Network, rows: tuple[int, ...]) -> Program:
    drift: dict[int, list[sympy.Expr]] = {row: [] for row in rows}
    variance: dict[int, list[sympy.Expr]] = {row: [] for row in rows}
    definitions = []
    for number, channel in enumerate(network.channels):
        if changes := [change for change in channel.changes if change.variable in drift]:
            definitions.append(Definition(sympy.Symbol(f"<channel {number}>"), gated_propensity(network, channel)))
            for change in changes:
                drift[change.variable].append(change.amount * definitions[-1].symbol)
                variance[change.variable].append(change.amount**2 * definitions[-1].symbol)
    for rule in network.rate_rules:
        drift.get(rule.variable, []).append(rule.rate)
    drifts = [sympy.Add(*drift[row]) for row in rows]
    partials = partial_derivatives(replace(network, definitions=(*network.definitions, *definitions)), drifts)
    own = {row: -slope for k, row, slope in partials.entries if row == rows[k]}
    outputs = [*drifts, *(sympy.Add(*variance[row]) for row in rows), *(own.get(row, S.Zero) for row in rows)]
    return Program(network, outputs, (*definitions, *partials.definitions))


def new_moments(system: System, run: Run, rows: tuple[int, ...]) -> Moments:
    """Return room for the moments of some variables."""
    network, programs = system.network, _programs(system.network)
    if rows not in programs:
        programs[rows] = _program(network, rows)
    hot = system.sites * len(programs[rows].tape.body) > _WORTH_COMPILING
    return Moments(
        run=run,
        variables=rows,
        counted=network.counted[list(rows)],
        gauge=new_gauge(run, programs[rows].evaluator(system.constants, hot=hot)),
        **{name: np.zeros((len(rows), system.subvolumes + 1)) for name in ("drift", "variance", "relaxation")},
    )


@kernel
def sum_reactions(moments: Moments) -> None:
    """Set the moments to those of the reactions and rate rules."""
    run, tables, count = moments.run, moments.run.tables, len(moments.variables)
    for k in range(count):
        for column in range(tables.subvolumes + 1):
            moments.drift[k, column] = moments.variance[k, column] = moments.relaxation[k, column] = 0.0
    for site in range(tables.sites if count else 0):
        outputs = read(moments.gauge, site, run.time)
        for k in range(count):
            if (site < tables.subvolumes or moments.counted[k]) and math.isfinite(outputs[k]):
                home = home_of(tables, site, moments.variables[k])
                moments.drift[k, home] += outputs[k]
                moments.variance[k, home] += outputs[count + k]
                moments.relaxation[k, home] += outputs[2 * count + k]


@kernel
def add_hops(moments: Moments) -> None:
    """Add those of diffusion."""
    run, tables = moments.run, moments.run.tables
    for k in range(len(moments.variables)):
        variable, drift, variance = moments.variables[k], moments.drift[k], moments.variance[k]
        if tables.operator[variable] < 0:
            continue
        start = tables.hop_start[tables.operator[variable]]
        for subvolume in range(tables.subvolumes):
            for edge in range(start[subvolume], start[subvolume + 1]):
                target, rate = tables.hop_target[edge], tables.coefficient[variable] * tables.hop_rate[edge]
                flux = rate * run.x[variable, subvolume]
                drift[subvolume] -= flux
                drift[target] += flux
                variance[subvolume] += flux * moments.counted[k]
                variance[target] += flux * moments.counted[k]
                moments.relaxation[k, subvolume] += rate
