"""One thread's means of doing a window's reactions."""

import numpy as np

from sbml_spla.codegen.jit import Call, Floats, Ints, Struct, Words2, aligned_zeros
from sbml_spla.codegen.jit.lanes import WIDTH
from sbml_spla.engine.driving.threads import WorkItem
from sbml_spla.engine.exact.dependents import Dependents, new_dependents
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.state.tables import site_length
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.selection.costs import costs_of
from sbml_spla.methods.auto.strategies.reactions.laws import needs_implicit
from sbml_spla.methods.auto.strategies.reactions.leap import Leaper, new_leaper
from sbml_spla.methods.auto.strategies.splitting.window import SiteMemory, StepRequest, Window
from sbml_spla.system.system import System

FEWEST_LANES = 3  # with fewer sites still going, a step in lanes costs more than their steps apart
# A burst of single firings is long enough for the look that follows it, which costs about a leap, not to matter.
_SHORTEST_BURST, _LEAPS_IN_BURST = 64, 4
_CHEAP_RUN = 40_000.0  # nanoseconds: about what starting a run and recording it take anyway


class Reactor(Struct):
    """The argument of `react_chunk`."""

    stateful = False
    run: Run
    item: WorkItem
    window: Window
    memory: SiteMemory
    streams: Words2
    counted: Ints  # the variables that are counts
    in_lanes: int
    block: Leaper
    single: Leaper
    leap_cost: float  # in single firings
    cheap_leaps: float  # so many cost a well-mixed run next to nothing, and are spent on accuracy; or 0
    duration: float  # of the run
    dependents: Dependents
    weights: Floats
    sums: Floats
    burst: int  # single firings between two looks at whether leaping would pay
    most_firings_in_lanes: float  # of a site in a window; with more, it is quicker alone
    fewest_firing_lanes: float  # for a step in lanes that does not leap
    request: StepRequest
    block_request: StepRequest


def reacts_in_lanes(system: System) -> bool:
    """Whether explicit steps take a block of subvolumes at a time."""
    return not needs_implicit(system.network) and system.subvolumes >= 2 * FEWEST_LANES


def new_reactor(system: System, control: StepControl, **shared: Struct | Words2) -> Reactor:
    """Return one thread's reactor, given its run, item, window, memory and streams."""
    network, dependents, costs = system.network, new_dependents(system), costs_of(system.network)
    always, in_lanes = needs_implicit(network), reacts_in_lanes(system)
    single, asked = new_leaper(system, control, lanes=False), {"always": always, "streams": shared["streams"]}
    single.site = np.zeros(max(len(single.site), dependents.values))
    wasted = costs.lanes - WIDTH * costs.firing  # by a step in lanes that fires one event in each
    return Reactor(
        **shared,
        counted=np.flatnonzero(network.counted),
        in_lanes=in_lanes,
        block=new_leaper(system, control, lanes=True) if in_lanes else Leaper(),
        single=single,
        leap_cost=costs.leap / costs.firing,
        cheap_leaps=_CHEAP_RUN / costs.leap * (system.sites == 1),
        dependents=dependents,
        weights=aligned_zeros(dependents.weights),
        sums=aligned_zeros(dependents.sums),
        burst=max(_SHORTEST_BURST, int(_LEAPS_IN_BURST * costs.leap / costs.firing)),
        most_firings_in_lanes=2 * WIDTH * costs.evaluation / wasted if wasted > 0 else np.inf,
        fewest_firing_lanes=min(costs.lanes / (2 * costs.firing), WIDTH / 2),
        request=StepRequest(**asked, values=single.site, left=np.zeros(1), step=Call()),
        block_request=StepRequest(
            **asked, values=aligned_zeros(site_length(system) * WIDTH), left=aligned_zeros(WIDTH), step=Call()
        ),
    )
