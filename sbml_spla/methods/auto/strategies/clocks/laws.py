"""Every propensity as a *coefficient* times some counts, its *factors*, so that it is easily bounded.

Mass action is of that form already. Any other law has a factor for each molecule without which it cannot fire and for
each count that multiplies it, and a coefficient that *varies*: the rest of the law, which is evaluated again wherever
something that it reads changes.

With v a subvolume's volume over the mean, x/v is a *density*, and a channel of n factors has a *strength* of
``coefficient * v**(n - 1)``. For a law that is the same everywhere, that does not depend on the volume.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sbml_spla.codegen.channels import where_placed
from sbml_spla.codegen.jit import Floats, Floats2, Ints, Nodes, Struct
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Program
from sbml_spla.codegen.site import layout_of
from sbml_spla.engine.state.tables import Lists, lists, padded_rows, paired, tables_of, top_hop_rates
from sbml_spla.kinetics.dependencies import dependencies
from sbml_spla.kinetics.functions import LessEqual, Where
from sbml_spla.kinetics.lumped import MOST_COPIES
from sbml_spla.kinetics.network import Channel, Kind, Network
from sbml_spla.kinetics.sensed import sensed_rows
from sbml_spla.system.system import System

_LARGEST_TABLE = 2e7  # coefficients
_DEEPEST = 4  # definitions within definitions that are searched for a factor
_SENSED_SLACK = 2.0  # see `sensing`
EVEN = -1  # in place of a profile


class Laws(Struct):
    """The tables of one system."""

    stateful = False
    factors: Lists  # per channel; a variable once for each copy
    most_factors: int  # of any channel
    taken: Floats  # beside factors.items: a factor is its count less this
    capped: Ints  # beside factors.items: the factor's place in `Plan.cap`
    is_paired: Ints  # per variable: it is a factor of some channel twice
    largest_gain: Floats  # per variable, from one firing
    readers: Lists  # per variable, the channels of which it is a factor
    touched: Lists  # per channel, the species that it changes or reads
    amount: Floats  # beside touched.items: what a firing adds
    wanting: Ints  # per channel: it may lack what it takes although no factor is 0

    # Per channel. A coefficient is `scale`, times a row of `profiles` or of the varying ones, unless both are EVEN.
    scale: Floats
    profile: Ints
    varying: Ints
    strength: Floats  # the largest, if it does not vary
    profiles: Floats2

    general: Ints  # the channels whose coefficients vary
    slack: Floats  # beside `general`: the factor by which a bound is above the largest value; 1 unless it senses
    inputs: Ints  # the variables that those read
    filled: Floats  # beside `inputs`: the molecules that a sensed law needs
    fields: Ints  # that those read
    is_input: Ints  # per variable: the coefficients must follow each change in it
    is_sensed: Ints
    is_shown: Ints  # per variable: a law that is evaluated, here or by the sensor, reads it in `run.x`
    is_read: Ints  # per variable, by any law

    # A channel may be attempted on a subvolume from a *lot*, which holds each about in proportion to its propensity.
    lot: Ints  # per channel
    extent: Floats  # per channel: attempts on its lot, for a strength and densities of 1
    lot_start: Ints
    lot_sites: Nodes
    lot_copies: Floats  # beside lot_sites: how often the subvolume is in the lot

    volume: Floats  # v
    per_volume: Floats  # 1/v
    unequal: int  # 0 if v is the same everywhere, so that it need not be fetched from memory
    least_cap: Floats  # per variable: the density of one molecule in the smallest subvolume that it can hop to
    hop_rate: Floats  # per variable, its highest leave rate
    moving: Floats  # per variable, its mean leave rate over that


@dataclass(frozen=True)
class Factored:
    """A network's laws. The programs give the coefficients of the `fixed` and of the `general` channels."""

    factors: list[list[tuple[int, int]]]
    fixed: list[int]
    general: list[int]
    fixed_program: Program
    general_program: Program


def _multiplied(expression: sympy.Expr, definitions: dict[sympy.Symbol, sympy.Expr], depth: int) -> Iterator[Any]:
    for part in sympy.Mul.make_args(expression):
        if depth and part in definitions and (definitions[part].is_Mul or definitions[part].is_Symbol):
            yield from _multiplied(definitions[part], definitions, depth - 1)
        else:
            yield part


def _factor(
    network: Network, channel: Channel, definitions: dict[sympy.Symbol, sympy.Expr]
) -> tuple[sympy.Expr, list[tuple[int, int]]]:
    if channel.mass_action:
        reactants = channel.mass_action.reactants
        return channel.mass_action.coefficient, [(row, taken) for row, copies in reactants for taken in range(copies)]
    needs = {need.variable: math.ceil(need.amount) for need in channel.needs if need.amount.is_Number}
    factors = [(row, taken) for row, copies in needs.items() for taken in range(min(copies, MOST_COPIES))]
    rest = sympy.Mul(*_multiplied(channel.propensity, definitions, _DEEPEST))
    rest /= sympy.Mul(*(network.variables[row].symbol - taken for row, taken in factors))
    for row in sorted(dependencies(network, [rest])[0].variables):
        variable, taken = network.variables[row], sum(each == row for each, _ in factors)
        while variable.kind is Kind.COUNT and variable.symbol - taken in sympy.Mul.make_args(rest):
            factors.append((row, taken))
            rest, taken = rest / (variable.symbol - taken), taken + 1
    for row in sorted(needs.keys() & dependencies(network, [rest])[0].variables):
        rest = Where(LessEqual(needs[row], network.variables[row].symbol), rest, 0)
    return rest, factors


@per_object
def factored(network: Network) -> Factored:
    """Take the laws apart."""
    definitions = {definition.symbol: definition.value for definition in network.definitions}
    parts = [_factor(network, channel, definitions) for channel in network.channels]
    rests = [where_placed(network, channel, rest) for channel, (rest, _) in zip(network.channels, parts, strict=True)]
    varies = [bool(read.variables or read.time) for read in dependencies(network, rests)]
    fixed, general = ([k for k, each in enumerate(varies) if each == wanted] for wanted in (False, True))
    programs = (Program(network, [rests[k] for k in group]) for group in (fixed, general))
    return Factored([factors for _, factors in parts], fixed, general, *programs)


def _row_of(rows: dict[bytes, tuple[int, NDArray[np.float64]]], values: NDArray[np.float64]) -> int:
    """Number the distinct rows, of values up to 1, without regard to rounding."""
    return rows.setdefault(values.astype(np.float32).tobytes(), (len(rows), values))[0]


def _fixed_coefficients(system: System, parts: Factored) -> NDArray[np.float64]:
    """A row for each fixed channel, with one column if no field that they read varies in space."""
    layout = layout_of(system.network)
    read = layout.fields_among(frozenset().union(*parts.fixed_program.tape.reads()))
    columns = system.subvolumes if any(np.ptp(system.fields[row]) for row in read) else 1
    sites = layout.sites(0.0, system.initial[:, :columns], system.fields[:, :columns])
    return parts.fixed_program.bind(system.constants)(sites).T


def _coefficient_tables(system: System, parts: Factored, volume: NDArray[np.float64]) -> dict[str, Any] | None:
    channels, values = system.network.channels, _fixed_coefficients(system, parts)
    if not np.all(np.isfinite(values) & (values >= 0)):
        return None
    scale, strength, extent = np.ones((3, len(channels)))
    profile, varying, lot = np.full((3, len(channels)), EVEN)
    varying[parts.general] = range(len(parts.general))
    scale[parts.fixed] = values.max(axis=1, initial=0)
    profiles: dict[bytes, tuple[int, NDArray[np.float64]]] = {}
    for k, row in zip(parts.fixed, values, strict=True):
        if row.min() < scale[k]:
            profile[k] = _row_of(profiles, row / scale[k])
    shapes = [*(row for _, row in profiles.values()), np.ones(system.subvolumes)]

    lots: dict[bytes, tuple[int, NDArray[np.float64]]] = {}
    alike: dict[tuple[int, int, int], tuple[float, int, float]] = {}
    for k, channel in enumerate(channels):
        order, general = len(parts.factors[k]), varying[k] != EVEN
        key = int(profile[k]), order, channel.weight if general else EVEN
        if key not in alike:
            strengths = (
                1.0 * (system.fields[channel.weight] != 0) if general else shapes[key[0]] * volume ** (order - 1)
            )
            weights = strengths * volume if strengths.any() else volume
            copies = np.rint(weights / weights[weights > 0].mean()).clip(weights > 0)
            reach = copies.sum() * (weights / copies.clip(1)).max() / (strengths.max() or 1)
            alike[key] = strengths.max(), _row_of(lots, copies), reach
        strength[k], lot[k], extent[k] = alike[key]
    counts = [copies.astype(np.int64) for _, copies in lots.values()]
    return {
        "scale": scale,
        "profile": profile,
        "varying": varying,
        "strength": strength * scale,
        "profiles": padded_rows(np.array(shapes)[:-1]),
        "lot": lot,
        "extent": extent,
        "lot_start": np.cumsum([0, *map(np.sum, counts)]),
        "lot_sites": np.concatenate([[], *(np.arange(len(each)).repeat(each) for each in counts)]),
        "lot_copies": np.concatenate([[], *(each.repeat(each) for each in counts)]),
    }


def _species_tables(system: System, parts: Factored) -> dict[str, Any]:
    network, tables, layout = system.network, tables_of(system), layout_of(system.network)
    reads, is_read = (
        dict(zip(parts.general, parts.general_program.tape.reads(), strict=True)),
        np.zeros(tables.variables),
    )
    touched, amount = [], []
    for k, channel in enumerate(network.channels):
        span = slice(tables.change_start[k], tables.change_start[k + 1])
        changes = dict(zip(tables.change_variable[span].tolist(), tables.change_amount[span], strict=True))
        read = {*(row for row, _ in parts.factors[k]), *layout.variables_among(reads.get(k, ()))}
        is_read[[*read, *(need.variable for need in channel.needs)]] = 1
        touched.append(sorted(row for row in {*changes, *read} if network.variables[row].kind is Kind.COUNT))
        amount += [changes.get(row, 0) for row in touched[-1]]
    reading = {(row, k) for k, factors in enumerate(parts.factors) for row, _ in factors}
    every, largest_gain = [factor for factors in parts.factors for factor in factors], np.zeros(tables.variables)
    np.maximum.at(largest_gain, tables.change_variable, tables.change_amount)
    return {
        "capped": [row + tables.variables * (taken > 0) for row, taken in every],
        "is_paired": np.isin(np.arange(tables.variables), [row for row, taken in every if taken]),
        "largest_gain": largest_gain,
        "factors": lists((row for row, _ in factors) for factors in parts.factors),
        "most_factors": max(map(len, parts.factors), default=0),
        "taken": [taken for _, taken in every],
        "readers": paired(sorted(reading), tables.variables),
        "touched": lists(touched),
        "amount": amount,
        "wanting": [
            any(need.amount != 1 or channel.mass_action for need in channel.needs) for channel in network.channels
        ],
        "is_read": is_read,
    }


def _input_tables(network: Network, parts: Factored) -> dict[str, Any]:
    layout, sensed, positions = layout_of(network), sensed_rows(network), parts.general_program.tape.reads()
    is_input, is_sensed, filled = np.zeros((3, len(network.variables)))
    slack, is_sensed[list(sensed)] = [], 1
    for k, read in zip(parts.general, map(layout.variables_among, positions), strict=True):
        senses = {row for row, value in sensed.items() if value in read}
        slack.append(_SENSED_SLACK if senses else 1.0)
        is_input[[row for row in read if row not in senses]] = 1
        for row, taken in parts.factors[k]:
            filled[row] = max(filled[row], (taken + 1) * (row in senses))
    everything = frozenset().union(*positions)
    inputs = list(layout.variables_among(everything))
    shown = [*inputs, *sensed, *(row for k in parts.general for row, _ in parts.factors[k] if sensed)]
    return {
        "general": parts.general,
        "slack": slack,
        "inputs": inputs,
        "filled": filled[inputs],
        "fields": layout.fields_among(everything),
        "is_input": is_input,
        "is_sensed": is_sensed,
        "is_shown": np.isin(np.arange(len(is_sensed)), shown),
    }


@per_object
def laws_of(system: System) -> Laws | None:
    """Return the tables, or None if they would be too large, or a coefficient is not a number from 0 up."""
    if system.subvolumes * len(system.network.channels) > _LARGEST_TABLE:
        return None
    tables, parts, volume = tables_of(system), factored(system.network), system.share * system.subvolumes
    coefficients = _coefficient_tables(system, parts, volume)
    if coefficients is None:
        return None
    least_cap = np.zeros(tables.variables)
    least_cap[tables.mobile] = [1 / volume[system.lives[row]].min() for row in tables.mobile]
    leave = tables.leave_rate[:, : system.subvolumes]
    moving = np.append(leave @ system.share / leave.max(axis=1).clip(1e-300), 0.0)
    return Laws(
        **coefficients,
        **_species_tables(system, parts),
        **_input_tables(system.network, parts),
        volume=volume,
        unequal=bool(np.ptp(volume) > 1e-9),
        per_volume=padded_rows(1 / volume[None])[0],
        least_cap=least_cap,
        moving=moving[tables.operator],
        hop_rate=top_hop_rates(tables),
    )
