"""From real extents to whole firings.

A *move* is a channel with whole stoichiometry or, for a species that other channels change, one molecule of it. The
counts only ever change by whole moves, so they conserve what the reactions conserve. What has been rounded off stays
with the site as each move's *residual*, and the real-valued state is the counts plus the residual moves. Since any
rounding is made good later, it can be chosen so that no count is negative.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Ints, Struct, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, floor
from sbml_spla.methods.streams import uniform
from sbml_spla.methods.tables import Lists, grouped, tables_of
from sbml_spla.system.system import System


class Lattice(Struct):
    """The first moves are the channels; an irregular one's is empty."""

    stateful = False
    start: Ints
    unknown: Ints
    amount: Floats
    move: Ints  # per entry of the two above
    entries: Lists  # per unknown
    loose: Ints  # per unknown, its own move, or -1
    whole: Floats
    saved: Floats


def new_lattice(system: System) -> Lattice:
    """Return a lattice for one thread."""
    tables = tables_of(system)
    channel = np.arange(tables.channels).repeat(np.diff(tables.change_start))
    regular = tables.irregular[channel] == 0
    kept = regular & (tables.change_amount != 0)
    own = np.unique(1 + tables.change_variable[~regular])
    moves, unknowns = tables.channels + len(own), 1 + tables.variables
    move = np.concatenate([channel[kept], np.arange(tables.channels, moves)])
    unknown = np.concatenate([1 + tables.change_variable[kept], own])
    loose = np.full(unknowns, -1)
    loose[own] = np.arange(tables.channels, moves)
    return Lattice(
        start=grouped(move, move, moves).start,
        unknown=unknown,
        amount=np.concatenate([tables.change_amount[kept], np.ones(len(own))]),
        move=move,
        entries=grouped(unknown, np.arange(len(unknown)), unknowns),
        loose=loose,
        whole=np.zeros(moves),
        saved=np.zeros(unknowns),
    )


@inline
def add_move(lattice: Lattice, move: int, times: float, into: Floats) -> None:
    """Add the change that a move makes."""
    for entry in range(lattice.start[move], lattice.start[move + 1]):
        into[lattice.unknown[entry]] += lattice.amount[entry] * times


@inline
def _shortfall(lattice: Lattice, move: int, times: float, counts: Floats) -> float:
    """The molecules that other species would lack after a move."""
    lacking = 0.0
    for entry in range(lattice.start[move], lattice.start[move + 1]):
        lacking += max(-counts[lattice.unknown[entry]] - lattice.amount[entry] * times, 0.0)
    return lacking


@kernel
def _mend(lattice: Lattice, unknown: int, counts: Floats, residual: Floats, stream: Words) -> None:
    """Round another way the move that best makes up for a negative count. Chance breaks any cycle."""
    best, best_times, least = -1, 0.0, math.inf
    for k in range(lattice.entries.start[unknown], lattice.entries.start[unknown + 1]):
        entry = lattice.entries.items[k]
        move, amount = lattice.move[entry], lattice.amount[entry]
        if lattice.whole[move] == 0.0 and residual[move] == 0.0:
            continue
        times = math.copysign(ceil(-counts[unknown] / abs(amount)), amount)
        harm = abs(residual[move] - times) + uniform(stream) * _shortfall(lattice, move, times, counts)
        if harm < least:
            best, best_times, least = move, times, harm
    if best >= 0:
        add_move(lattice, best, best_times, counts)
        lattice.whole[best] += best_times
        residual[best] -= best_times


@kernel
def settle(lattice: Lattice, counted: Ints, counts: Floats, residual: Floats, stream: Words) -> bool:
    """Move the whole part of the residuals into the counts, or return False and leave both as they are."""
    for unknown in range(len(counted)):
        lattice.saved[unknown] = counts[unknown]
    for move in range(len(residual)):
        lattice.whole[move] = floor(residual[move] + uniform(stream)) if residual[move] != 0.0 else 0.0
        residual[move] -= lattice.whole[move]
        add_move(lattice, move, lattice.whole[move], counts)
    for _ in range(32):
        settled = True
        for unknown in range(len(counted)):
            if counted[unknown] and counts[unknown] < 0.0:
                settled = False
                _mend(lattice, unknown, counts, residual, stream)
        if settled:
            return True
    for unknown in range(len(counted)):
        counts[unknown] = lattice.saved[unknown]
    for move in range(len(residual)):
        residual[move] += lattice.whole[move]
    return False
