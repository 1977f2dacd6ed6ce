"""Which channels fail to commute with diffusion, and so limit the window.

A channel is *aligned* if all that it reads and changes diffuses alike, and its law is the same everywhere. An aligned
channel that turns at most one molecule into at most one commutes with diffusion exactly, and sets no limit. Any other
aligned channel does harm only as far as what it reads is uneven or scarce.
"""

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Floats, Ints, Struct
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.site import layout_of
from sbml_spla.engine.events.switches import changes_continuously
from sbml_spla.engine.state.tables import Lists, lists, output_reads, padded_rows, tables_of, top_hop_rates
from sbml_spla.kinetics.dependencies import dependencies
from sbml_spla.kinetics.network import Channel, Kind
from sbml_spla.kinetics.sensed import sensed_rows
from sbml_spla.methods.auto.strategies.reactions.laws import laws_of
from sbml_spla.system.system import System

UNALIGNED, NONLINEAR, LINEAR = range(3)
UNREAD, READ, CATALYSED = range(
    3
)  # what a law does with a species that its channel changes; the last is by mass action


class Coupling(Struct):
    """The channels that limit the window."""

    stateful = False
    channel: Ints
    kind: Ints
    reads: Lists  # the counts that it reads
    sensed: Ints  # beside reads.items: the sensed value with which that count's scarcity does no harm, or -1
    carried: Lists  # the species that it touches and that diffuse or cross faces
    own: Ints  # per change of every channel
    reactants: Lists  # per channel: what it cannot fire without
    crosses: Ints  # per variable: a face's channel touches it
    counted: Ints  # per variable
    read: Ints  # per variable: some law reads it
    top_rate: Floats  # per variable: its highest leave rate
    ruled: Ints  # the mobile species that a rate rule reads or governs
    gradual: int  # no rate can leap: all is mass action, steady in time, and without bursts
    share: Floats  # each subvolume's part of the volume


def _is_even(values: NDArray[np.float64], share: NDArray[np.float64]) -> bool:
    """Whether a field is the same throughout, per subvolume, per volume, or per inverse volume."""
    return any(np.ptp(scaled) <= 1e-9 * np.abs(scaled).max() for scaled in (values, values / share, values * share))


def _is_monomolecular(channel: Channel) -> bool:
    if channel.mass_action is None or not all(change.amount.is_Number for change in channel.changes):
        return False
    after: dict[int, float] = dict(channel.mass_action.reactants)
    before = sum(after.values())
    for change in channel.changes:
        after[change.variable] = after.get(change.variable, 0) + float(change.amount)
    return before <= 1 and sum(after.values()) <= 1 and min(after.values()) >= 0


def _is_first_order(channel: Channel) -> bool:
    return channel.mass_action is not None and sum(dict(channel.mass_action.reactants).values()) == 1


def _is_gradual(channel: Channel) -> bool:
    small = all(change.amount.is_Number and abs(change.amount) <= 2 for change in channel.changes)
    return channel.mass_action is not None and small


def _sensed(channel: Channel, read: tuple[int, ...], counted: NDArray[np.bool_], rows: dict[int, int]) -> list[int]:
    """A law that senses its counts is linear in them, unless it needs two molecules in one subvolume."""
    sensed = {row: rows[row] if rows.get(row) in read else -1 for row in read if counted[row]}
    local = {row for row in sensed if sensed[row] < 0}.union(need.variable for need in channel.needs)
    single = len(local) <= 1 and all(need.amount == 1 for need in channel.needs)
    return [row if single else -1 for row in sensed.values()]


class _Alignment:
    def __init__(self, system: System) -> None:
        self._system, self._tables = system, tables_of(system)
        self._even: dict[tuple[bool, int, int], bool] = {}
        network = system.network
        self._set_locally = {each.variable for event in network.events if event.local for each in event.assignments}
        self._set_locally.update(network.stimulated)

    def holds(self, species: set[int], positions: frozenset[int]) -> bool:
        """Whether some species diffuse alike, and the rest of what is read at these positions of a site is even."""
        tables = self._tables
        if len({(tables.operator[row], tables.coefficient[row]) for row in species}) > 1:
            return False
        guide, layout = min(species), layout_of(self._system.network)
        others = [(False, row) for row in layout.variables_among(positions) if row not in species]
        return all(self._is_even(*each, guide) for each in others + [(True, k) for k in layout.fields_among(positions)])

    def _is_even(self, is_field: bool, row: int, guide: int) -> bool:
        system, key = self._system, (is_field, row, int(self._tables.operator[guide]))
        if key not in self._even:
            variables, where = system.network.variables, system.lives[guide]
            if is_field:
                values, steady = system.fields[row, : system.subvolumes], True
            else:
                values, steady = system.initial[row], variables[row].kind is Kind.HELD and row not in self._set_locally
            self._even[key] = steady and _is_even(values[where], system.share[where])
        return self._even[key]


@per_object
def coupling_of(system: System) -> Coupling:
    """Sort the channels."""
    network, tables, laws = system.network, tables_of(system), laws_of(system.network)
    counted = network.counted
    reads = [[row for row in read if counted[row]] for read in laws.reads]
    touched = [
        {*read, *(change.variable for change in each.changes)}
        for each, read in zip(network.channels, reads, strict=True)
    ]
    crosses = np.zeros(len(counted), bool)
    for channel, species in zip(network.channels, touched, strict=True):
        crosses[list(species)] |= system.fields[channel.weight, system.subvolumes :].any()
    moves = (tables.operator >= 0) | crosses

    alignment, kinds, carried, own = _Alignment(system), {}, [], []
    for index, (channel, species) in enumerate(zip(network.channels, touched, strict=True)):
        powers = dict.fromkeys(reads[index], 1) | dict(channel.mass_action.reactants if channel.mass_action else ())
        own += [(CATALYSED if channel.mass_action else READ) * (each.variable in powers) for each in channel.changes]
        moving = sorted(row for row in species.union(laws.reads[index]) if moves[row])
        if not moving:
            continue
        aligned = not crosses[list(species)].any() and alignment.holds(species, output_reads(network)[index])
        # Under a drift nothing stays even, not even what an even source makes.
        aligned &= system.transport.is_balanced(min(species)) or _is_first_order(channel)
        if not (aligned and _is_monomolecular(channel)):
            linear = channel.mass_action is not None and sum(powers.values()) <= 1
            kinds[index] = UNALIGNED if not aligned else LINEAR if linear else NONLINEAR
            carried.append(moving)

    rules = dependencies(network, [rule.rate for rule in network.rate_rules])
    ruled = {
        row for rule, read in zip(network.rate_rules, rules, strict=True) for row in (rule.variable, *read.variables)
    }
    rows = sensed_rows(network)
    return Coupling(
        channel=list(kinds),
        kind=list(kinds.values()),
        reads=lists(reads[index] for index in kinds),
        sensed=[row for index in kinds for row in _sensed(network.channels[index], laws.reads[index], counted, rows)],
        carried=lists(carried),
        own=own,
        reactants=lists(dict(each.mass_action.reactants) if each.mass_action else () for each in network.channels),
        crosses=crosses,
        counted=counted,
        read=laws.copies > 0,
        top_rate=top_hop_rates(tables),
        ruled=sorted(row for row in ruled if moves[row]),
        gradual=all(map(_is_gradual, network.channels)) and not changes_continuously(network) and not crosses.any(),
        share=padded_rows(system.share[None])[0],
    )
