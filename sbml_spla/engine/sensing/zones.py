"""Keep the difference between a thin zone and the pools that it is part of.

Where a membrane, a wall or a local reaction takes or gives molecules, the subvolumes next to it hold fewer or more than
the rest of their pools, and it is there that its law is read. One state has too few molecules to show that. So each
*zone*, the subvolumes in which the same reactions can run, keeps a running mean of its count over its sensed value, and
its share of each pool is scaled by that.
"""

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Floats, Ints, Struct, kernel
from sbml_spla.engine.sensing.pools import NO_POOL, Pools
from sbml_spla.engine.state.tables import Lists, lists
from sbml_spla.system.system import System

_MEMORY = 1500.0  # molecules over which a mean is taken, for a noise of about 3%
_MOST_STATES = 100.0  # that are remembered however few their molecules, so that an old difference fades
_PRIOR = 100.0  # molecules that are taken to have shown no difference
_HOPS_PER_STATE = 2.0  # after which a zone's count is taken as new
_WORTH_OBSERVING = 0.25  # the least part of that between two looks at a zone


class Zones(Struct):
    """The zones of each sensed species, except for its largest. The arrays of floats are per zone."""

    first: Ints  # per species, and one more
    members: Lists
    renewal: Floats  # new states per time, for a coefficient of 1
    time: Floats  # of the last state
    found: Floats  # molecules, summed over the states that are remembered
    expected: Floats  # the same, by the pools alone
    ratio: Floats  # by which the parts of the pools are now scaled


def zones_of(system: System, row: int) -> list[NDArray[np.intp]]:
    """Group a species' subvolumes by which fields are 0 in them and on their faces, and leave out the largest group."""
    living = np.flatnonzero(system.lives[row])
    label = np.zeros(len(living), np.int64)
    for field in system.fields != 0:
        marked = field[: system.subvolumes].copy()
        marked[system.home[field[system.subvolumes :], row]] = True
        if marked[living].any() and not marked[living].all():
            label = np.unique(2 * label + marked[living], return_inverse=True)[1]
    groups = np.split(living[np.argsort(label, kind="stable")], np.cumsum(np.bincount(label))[:-1])
    return sorted(groups, key=len)[:-1]


def new_zones(zones: list[list[NDArray[np.intp]]], leave_rates: list[NDArray[np.float64]]) -> Zones:
    """Return the zones of one run, given for each species `zones_of` and the rate of hops out of each subvolume."""
    members = [zone for each in zones for zone in each]
    leaving = [rates[zone].mean() for each, rates in zip(zones, leave_rates, strict=True) for zone in each]
    return Zones(
        first=np.cumsum([0, *map(len, zones)]),
        members=lists(zone.tolist() for zone in members),
        renewal=np.array(leaving) / _HOPS_PER_STATE,
        **{name: np.zeros(len(members)) for name in ("time", "found", "expected", "ratio")},
    )


@kernel
def forget_zones(zones: Zones, time: float) -> None:
    """Begin a run."""
    for zone in range(len(zones.ratio)):
        zones.time[zone], zones.found[zone], zones.expected[zone] = time, 0.0, 0.0


@kernel
def observe_zones(zones: Zones, species: int, counts: Floats, sensed: Floats, time: float, coefficient: float) -> None:
    """Add the present state to the running means, weighted by how new it is."""
    members = zones.members
    for zone in range(zones.first[species], zones.first[species + 1]):
        weight = min((time - zones.time[zone]) * coefficient * zones.renewal[zone], 1.0)
        if weight < _WORTH_OBSERVING:
            continue
        found = expected = 0.0
        for k in range(members.start[zone], members.start[zone + 1]):
            if sensed[members.items[k]] > 0.0:
                found, expected = found + max(counts[members.items[k]], 0.0), expected + sensed[members.items[k]]
        kept = max(1.0 - weight * max(expected / _MEMORY, 1.0 / _MOST_STATES), 0.0)
        zones.found[zone] = kept * zones.found[zone] + weight * found
        zones.expected[zone] = kept * zones.expected[zone] + weight * expected / zones.ratio[zone]
        zones.time[zone] = time


@kernel
def scale_zones(zones: Zones, pools: Pools, species: int, sums: Floats) -> None:
    """Scale the zones' parts of pools that have just been cut. Each pool's parts still add up to 1."""
    pool, part, members = pools.pool[species], pools.part[species], zones.members
    if zones.first[species] == zones.first[species + 1]:
        return
    for number in range(pools.pools[species]):
        sums[number] = 1.0
    for zone in range(zones.first[species], zones.first[species + 1]):
        ratio = zones.ratio[zone] = (zones.found[zone] + _PRIOR) / (zones.expected[zone] + _PRIOR)
        for k in range(members.start[zone], members.start[zone + 1]):
            subvolume = members.items[k]
            if pool[subvolume] != NO_POOL:
                sums[int(pool[subvolume])] += part[subvolume] * (ratio - 1.0)
                part[subvolume] *= ratio
    for subvolume in range(len(pool)):
        if pool[subvolume] != NO_POOL:
            part[subvolume] /= sums[int(pool[subvolume])]
