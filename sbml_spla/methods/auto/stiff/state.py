"""The argument of the implicit step."""

import numpy as np

from sbml_spla.codegen.jit import Each, Floats, Ints, Reals, Reals2, Struct, Truths, aligned_zeros, inline
from sbml_spla.codegen.jit.lanes import WIDTH, like
from sbml_spla.methods.auto.costs import IMPLICIT_BLOCK, costs_of
from sbml_spla.methods.auto.leap import leap_epsilon
from sbml_spla.methods.auto.stiff.equations import derive
from sbml_spla.methods.auto.stiff.lattice import Lattice, new_lattice
from sbml_spla.methods.auto.stiff.rosenbrock import Integrator, new_integrator
from sbml_spla.methods.auto.window import Errand, SiteMemory
from sbml_spla.methods.tables import Tables, padded, site_length, tables_of
from sbml_spla.system.system import System


class Stiff(Struct):
    """One thread's tables and scratch space. The buffers are per unknown unless they say otherwise."""

    stateful = False
    tables: Tables
    errand: Errand
    memory: SiteMemory
    integrator: Integrator
    lattice: Lattice
    tolerance: float
    epsilon: float
    cost: float  # of one step of one site alone, in single firings
    dearer: float  # how much more a step of this width costs
    leap_cost: float
    left: Each  # of the window
    to_output: Each
    scale: Reals  # per rate rule: the largest magnitude that its variable has had here
    placed: Truths  # per flow: it takes place at this site
    promoted: Truths  # per channel: it is fast although its rate at the start is low
    smooth: Truths  # the integrator follows it; the others change only as slow channels fire
    decisive: Truths  # it is not smooth, and one molecule of it makes a difference to a fast flow
    cutting: Truths  # per channel: it changes a decisive unknown
    quiet: Truths  # per channel: it is slow, and no slow channel sees it fire
    single: Truths  # per channel: it is slow and not quiet
    listed: Ints  # the channels that are single in some lane
    exposure: Reals  # per channel: the integral of its propensity, where it is quiet
    relaxation: Reals  # the rate at which fast flows undo a change in it
    feedback: Reals  # the same, of all flows
    turnover: Reals
    spread: Reals
    middle: Reals
    jump: Reals  # the slow channels' change; as long as a site
    last_jump: Reals  # that of the firings in hand
    hazards: Reals2  # per flow, at the middle and at the end
    firings: Reals  # per flow


def new_stiff(system: System, tolerance: float, errand: Errand, memory: SiteMemory) -> Stiff:
    """Return the struct for one thread's errands, and give `memory` room for the residuals."""
    lanes, network = len(errand.left) == WIDTH, system.network
    integrator, lattice, kind = new_integrator(system, lanes), new_lattice(system, lanes), Stiff.widened(lanes)
    flows, costs = len(integrator.rates), costs_of(network)
    if not np.size(memory.residual):
        memory.residual = aligned_zeros((len(lattice.whole), padded(system.sites)))
        memory.fraction = aligned_zeros(memory.residual.shape)
        memory.scale = aligned_zeros((len(network.rate_rules), padded(system.sites)))
    nanoseconds = 400 + 8 * costs.evaluation + 20 * (len(integrator.matrix) + len(integrator.slopes) + flows)
    return kind(
        tables=tables_of(system),
        errand=errand,
        memory=memory,
        integrator=integrator,
        lattice=lattice,
        tolerance=tolerance,
        epsilon=leap_epsilon(tolerance),
        cost=(nanoseconds + derive(network).factor_work) / costs.firing,
        dearer=IMPLICIT_BLOCK if lanes else 1,
        leap_cost=costs.leap / costs.firing,
        **kind.scratch(len(network.rate_rules), "scale"),
        **kind.scratch((2, flows), "hazards"),
        **kind.scratch(flows, "placed", "promoted", "cutting", "quiet", "single", "listed", "exposure", "firings"),
        **kind.scratch(site_length(system), "jump", "last_jump"),
        **kind.scratch(len(integrator.y), "smooth", "decisive", "spread", "middle"),
        **kind.scratch(len(integrator.y), "relaxation", "feedback", "turnover"),
    )


@inline
def as_reals(stiff: Stiff, buffer: Floats) -> Reals:
    """View floats as lanes, if the step runs in lanes. `errand.index` then finds the site or block in `memory`."""
    view: Reals = like(buffer, stiff.left)
    return view


@inline
def rule_unknown(stiff: Stiff, rule: int) -> int:
    """The unknown that a rate rule governs."""
    equations = stiff.integrator.equations
    unknown: int = equations.change_unknown[equations.change_start[stiff.tables.channels + rule]]
    return unknown
