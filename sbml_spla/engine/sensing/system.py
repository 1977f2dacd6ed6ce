"""From a system to the one in which its lumped laws read sensed values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.sensing.hierarchy import Hierarchy, Tree, grow_tree, join_trees
from sbml_spla.engine.sensing.zones import zones_of
from sbml_spla.kinetics.lumped import LumpedLaw
from sbml_spla.kinetics.network import Kind, Network
from sbml_spla.kinetics.sensed import SensedNetwork, sensed_network
from sbml_spla.system.lumped import sensed_laws, sizes_of
from sbml_spla.system.system import System

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Where nothing sets one place apart, a pattern may still form by itself, unless all species diffuse alike.
_WITHOUT_GRADIENTS, _WITHOUT_PATTERNS = 3.0, 12.0
_IN_SLABS = 0.4  # they are known to lie on a slope, which so few of them could not show


@dataclass(frozen=True, eq=False)
class Sensing:
    """A system with sensed laws, and what a run of it needs beside."""

    system: System
    """Its first variables are those of the literal one."""
    network: SensedNetwork
    hierarchy: Hierarchy
    trees: tuple[int, ...]
    """Per sensed species."""
    zones: list[list[NDArray[np.intp]]]
    """Per sensed species."""
    generosity: float
    """How many times larger than the laws need the pools are made."""


@per_object
def _networks(network: Network) -> dict[tuple[LumpedLaw, ...], SensedNetwork]:
    return {}


@per_object
def _trees(hops: csr_array) -> list[Tree]:
    """The cases of a sweep share their hop matrices."""
    return []


@per_object
def sensing_of(system: System) -> Sensing | None:
    """Return the system to run in place of this one, or None if there is nothing to sense."""
    laws = sensed_laws(system) if system.sensed else ()
    return sensing_with(system, laws) if laws else None


def sensing_with(system: System, laws: tuple[LumpedLaw, ...]) -> Sensing:
    """Return the system in which some laws, whose counts must all diffuse, read sensed values."""
    known = _networks(system.network)
    sensed = known[laws] = known.get(laws) or sensed_network(system.network, laws)
    transport, trees = system.transport, {}
    for row in sensed.counts:
        hops = transport.hops[transport.operator[row]]
        if not _trees(hops):
            _trees(hops).append(grow_tree(hops, sizes_of(system, row), smallest_first=system.in_slabs))
        trees[transport.operator[row]] = _trees(hops)[0]

    # A face finds a sensed value where it finds the count, and a correction with the law's first count.
    like = [*sensed.counts, *(law.counts[0] for law in sensed.laws)]
    derived = replace(
        system,
        network=sensed.network,
        home=np.concatenate([system.home, system.home[:, like]], axis=1),
        initial=np.concatenate([system.initial, np.zeros((len(like), system.subvolumes))]),
        lives=np.concatenate([system.lives, system.lives[like]]),
        transport=replace(
            transport,
            operator=np.append(transport.operator, np.full(len(like), -1)),
            coefficient=np.append(transport.coefficient, np.zeros(len(like))),
        ),
        sensed=False,
    )
    numbers = tuple(list(trees).index(transport.operator[row]) for row in sensed.counts)
    zones = [zones_of(system, row) for row in sensed.counts]
    return Sensing(derived, sensed, join_trees(list(trees.values())), numbers, zones, _generosity(system))


def _generosity(system: System) -> float:
    """Small pools follow a faint gradient and large ones a steep law, so they are large where no gradient is due."""
    if system.in_slabs:
        return _IN_SLABS
    share, transport = system.share, system.transport
    rows = (*system.fields[:, : system.subvolumes], *system.initial)
    even = all(any(np.ptp(each) <= 1e-9 * np.abs(each).max() for each in (r, r / share, r * share)) for r in rows)
    if (
        not even
        or system.stimuli
        or transport.unbalanced
        or system.neighbours
        or len(system.home)
        or not system.lives.all()
    ):
        return 1.0
    counts = [variable.kind is not Kind.HELD for variable in system.network.variables]
    alike = len(set(zip(transport.operator[counts], transport.coefficient[counts], strict=True))) == 1
    return _WITHOUT_PATTERNS if alike else _WITHOUT_GRADIENTS
