"""Rough costs in nanoseconds, by which `auto` chooses among ways that are all accurate.

They are fixed numbers rather than timings, so that a seed gives the same result on any machine and under any load.
"""

from dataclasses import dataclass

from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import evaluation_cost
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.dependents import update_cost
from sbml_spla.methods.tables import channel_program

WALKED_HOP = 1.5
WALKED_MOLECULE = 3.0
WALKED_SUBVOLUME = 1.5
BINOMIAL = 2.5  # in a lane
PARTICLE_HOP = 12.0
LAZY_HOP = 3.0
LAZY_MOVE = 25.0  # what bringing a lazy molecule up to date adds to its hops
PARTICLE_ATTEMPT = 90.0
QUEUED_EVENT = 40.0  # what the next-subvolume method adds to a firing's cost
WINDOW = 300.0
DIFFUSED_SPECIES = 150.0  # in a window, however few the subvolumes
WALK = 150.0
BULK_ROUND = 120.0
IMPLICIT_BLOCK = 5.0  # an implicit step in lanes, in such steps of one site


@dataclass(frozen=True)
class Costs:
    """A network's."""

    evaluation: float
    firing: float
    """Of one firing by the direct method."""
    leap: float
    """Of one explicit leap of one site."""
    lanes: float
    """Of one explicit step of a block that does not leap."""
    visit: float
    """Of finding, in a lane, that a subvolume's reactions have nothing to do."""


@per_object
def costs_of(network: Network) -> Costs:
    """Estimate the costs."""
    evaluation, channels = evaluation_cost(channel_program(network)), len(network.channels)
    update = update_cost(network) or evaluation + 0.5 * channels
    firing, leap = 15 + update, 60 + 2 * evaluation + 25 * channels
    visit = 2 + 0.15 * evaluation + 0.2 * len(network.variables)
    return Costs(evaluation, firing, leap, lanes=50 + 3 * evaluation + 8 * channels, visit=visit)
