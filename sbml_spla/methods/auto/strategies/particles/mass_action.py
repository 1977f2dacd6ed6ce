"""The laws of a network that is all mass action, as a table."""

import math

import numpy as np

from sbml_spla.codegen.channels import where_placed
from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, inline, kernel
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Program
from sbml_spla.codegen.site import TIME_POSITION, position_of
from sbml_spla.engine.state.tables import Lists, lists, paired, tables_of
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.selection.coupling import coupling_of
from sbml_spla.system.system import System

_LARGEST_TABLE = 2e7


class MassActionTable(Struct):
    """A propensity is ``top * coefficient[row] * product of (count - taken)`` over the channel's factors."""

    stateful = False
    usable: int
    top: Floats
    row: Ints
    coefficient: Floats2  # (rows, subvolumes), at most 1
    factors: Lists
    taken: Floats  # beside factors.items
    listed: Ints  # per variable: it moves, or is a factor
    readers: Lists  # per variable, the channels of which it is a factor
    hop_rate: Floats  # per variable, its highest leave rate
    by_speed: Ints  # the mobile species, the fastest first
    subvolumes: int


@per_object
def _coefficients(network: Network) -> Program | None:
    """Return their program, unless a law is not mass action, or may change, or lets a count go negative by itself."""
    laws = [(channel, channel.mass_action) for channel in network.channels if channel.mass_action and not channel.needs]
    if len(laws) < len(network.channels) or network.rate_rules:
        return None
    program = Program(network, [where_placed(network, channel, law.coefficient) for channel, law in laws])
    assigned = {TIME_POSITION, *(position_of(each.variable) for event in network.events for each in event.assignments)}
    assigned.update(map(position_of, network.stimulated))
    return program if all(assigned.isdisjoint(read) for read in program.tape.reads()) else None


@per_object
def mass_action_of(system: System) -> MassActionTable:
    """Return the table, which is not `usable` for a system that it cannot describe."""
    network, tables, program = system.network, tables_of(system), _coefficients(system.network)
    counted = network.counted[tables.mobile].all()
    if program is None or not counted or not len(tables.mobile) or len(system.home) or tables.irregular.any():
        return MassActionTable()
    rows = [np.zeros(system.subvolumes), *system.initial, *system.fields]
    varies = [any(np.ptp(rows[position]) for position in read) for read in program.tape.reads()]
    sites = system.subvolumes if any(varies) else 1
    if sites * len(network.channels) > _LARGEST_TABLE:
        return MassActionTable()
    values = program.bind(system.constants)(np.stack([row[:sites] for row in rows], axis=1)).T
    if not np.all(np.isfinite(values) & (values >= 0)):
        return MassActionTable()
    top = values.max(axis=1, initial=0)
    reactants = [channel.mass_action.reactants for channel in network.channels if channel.mass_action]
    factors = [[(variable, taken) for variable, copies in each for taken in range(copies)] for each in reactants]
    listed = np.zeros(tables.variables)
    listed[[*tables.mobile, *(variable for each in factors for variable, _ in each)]] = 1
    profiles = [row / (largest or 1) for row, largest, uneven in zip(values, top, varies, strict=True) if uneven]
    reading = [(variable, k) for k, each in enumerate(reactants) for variable, _ in each]
    hop_rate = coupling_of(system).top_rate
    return MassActionTable(
        usable=1,
        top=top,
        row=np.cumsum(varies) * varies,
        coefficient=[np.ones(system.subvolumes), *profiles],
        factors=lists((variable for variable, _ in each) for each in factors),
        taken=[taken for each in factors for _, taken in each],
        listed=listed,
        readers=paired(reading, tables.variables),
        hop_rate=hop_rate,
        by_speed=sorted(tables.mobile, key=lambda variable: -hop_rate[variable]),
        subvolumes=system.subvolumes,
    )


@inline
def attempt_rate(laws: MassActionTable, channel: int, total: Floats, cap: Floats, lazy: Ints) -> tuple[float, int]:
    """Return the least rate of attempts that bounds a channel, and the reactant on which they are made, or -1.

    A lazy reactant has no cap, so they must be made on it.
    """
    first, last = laws.factors.start[channel], laws.factors.start[channel + 1]
    if first == last:
        return laws.top[channel] * laws.subvolumes, -1
    bound, least, owner = laws.top[channel], math.inf, -1
    for k in range(first, last):
        variable = laws.factors.items[k]
        bound *= max(cap[variable] - laws.taken[k], 0.0)
        if lazy[variable] or (total[variable] < least * cap[variable] and (owner < 0 or not lazy[owner])):
            least, owner = total[variable] / cap[variable], variable
    return bound * least, owner


@inline
def _attempts_cost(laws: MassActionTable, channel: int, total: Floats, cap: Floats, lazy: Ints) -> float:
    """Per time; infinite if two of the channel's factors are lazy."""
    moved = 0
    for k in range(laws.factors.start[channel], laws.factors.start[channel + 1]):
        moved += lazy[laws.factors.items[k]]
    rate, _ = attempt_rate(laws, channel, total, cap, lazy)
    return rate * (costs.PARTICLE_ATTEMPT + moved * costs.LAZY_MOVE) if moved < 2 else math.inf


@kernel
def choose_lazy(laws: MassActionTable, total: Floats, cap: Floats, lazy: Ints) -> float:
    """Mark the species that are quicker moved lazily, the fastest first. Return the sampler's cost per time."""
    cost = 0.0
    for variable in range(len(lazy)):
        lazy[variable] = 0
    for k in range(len(laws.by_speed)):
        variable, readers = laws.by_speed[k], laws.readers
        hops = total[variable] * laws.hop_rate[variable]
        saved = hops * (costs.PARTICLE_HOP - costs.LAZY_HOP)
        for marked in range(2):
            lazy[variable] = marked
            for j in range(readers.start[variable], readers.start[variable + 1]):
                saved += _attempts_cost(laws, readers.items[j], total, cap, lazy) * (1.0 - 2.0 * marked)
        lazy[variable] = saved >= 0.0
        cost += hops * (costs.LAZY_HOP if lazy[variable] else costs.PARTICLE_HOP)
    for channel in range(len(laws.top)):
        cost += _attempts_cost(laws, channel, total, cap, lazy)
    return cost
