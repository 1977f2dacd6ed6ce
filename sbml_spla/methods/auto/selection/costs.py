"""Rough costs in nanoseconds, by which `auto` chooses among strategies and schemes that are all accurate.

They are fixed numbers rather than timings, so that a seed gives the same result on any machine and under any load.
"""

from dataclasses import dataclass

from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import evaluation_cost
from sbml_spla.engine.exact.dependents import update_cost
from sbml_spla.engine.state.tables import channel_program
from sbml_spla.kinetics.network import Network

WALKED_HOP = 1.5
WALKED_MOLECULE = 3.0
WALKED_SUBVOLUME = 1.5
BINOMIAL = 2.5  # in a lane
SEARCHED_TERM = 0.2  # what each term of a small mean's distribution adds to that
PARTICLE_HOP = 12.0
LAZY_HOP = 3.0
LAZY_MOVE = 25.0  # what bringing a lazy molecule up to date adds to its hops
PARTICLE_ATTEMPT = 90.0
QUEUED_EVENT = 40.0  # what the next-subvolume method adds to a firing's cost
INTEGRATED_EVENT = 5.0  # an event whose hazard must be integrated over time, in events
PARTICLE_UPDATE = 5.0  # after a firing, for each channel and variable
LISTED_SUBVOLUME = 100.0  # of making the lists
LISTED_MOLECULE = 5.0
LISTED_HOP = 14.0
GRID_HOP = 3.0
ATTEMPT = 25.0
THINNED_FIRING = 35.0  # what a firing adds to its attempt
COEFFICIENTS = 10.0  # what bringing a subvolume's varying coefficients up to date adds to their program
SENSED_SUBVOLUME = 10.0
JUMP = 200.0  # of one species, however few the subvolumes
JUMP_DRAW = 6.0  # of one molecule's target, or of one binomial
JUMPED_SUBVOLUME = 4.0
CLOSING_JUMPS = 4.0  # the jumps that bring a species up to an output
LADDER_ENTRY = 200.0  # for each entry of the widest level: a tenth of making them all, since runs share them
SURVEY = 20_000.0  # the least that ending a leg and starting another takes
SINGLE_VISIT = 3.0  # finding that a site has nothing to do, outside the lanes, in firings
IMPLICIT_VISIT = 30.0  # the same, where every step is implicit
LANES_GAIN = 4.0  # how much quicker a site's leap is in lanes
WINDOW = 300.0
DIFFUSED_SPECIES = 150.0  # in a window, however few the subvolumes
WALK = 150.0
BULK_ROUND = 120.0
IMPLICIT_STEP = 400.0  # whatever the network
IMPLICIT_EVALUATIONS = 8  # of the propensities in one such step, with its trial
IMPLICIT_ENTRY = 20.0  # for each entry of its matrix, each slope and each rate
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
