"""The argument of the implicit step."""

import numpy as np

from sbml_spla.codegen.jit import Each, Floats, Ints, Reals, Reals2, Struct, Truths, aligned_zeros, inline
from sbml_spla.codegen.jit.lanes import WIDTH, Real, Truth, like, negate
from sbml_spla.engine.state.tables import Tables, padded
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.selection.costs import (
    IMPLICIT_BLOCK,
    IMPLICIT_ENTRY,
    IMPLICIT_EVALUATIONS,
    IMPLICIT_STEP,
    Costs,
    costs_of,
)
from sbml_spla.methods.auto.strategies.implicit.rounding import Rounding, new_rounding
from sbml_spla.methods.auto.strategies.implicit.solver.equations import Problem, problem_of
from sbml_spla.methods.auto.strategies.implicit.solver.rosenbrock import Integrator, new_integrator
from sbml_spla.methods.auto.strategies.splitting.window import SiteMemory, StepRequest
from sbml_spla.system.system import System


class Stiff(Struct):
    """One thread's tables and scratch space. The buffers are per unknown unless they say otherwise."""

    stateful = False
    tables: Tables
    request: StepRequest
    memory: SiteMemory
    integrator: Integrator
    rounding: Rounding
    control: StepControl
    cost: float  # of one step of one site alone, in single firings
    dearer: float  # how much more a step of this width costs
    leap_cost: float
    unsettled: int  # the last step left some counts as they were, for want of a way to round them
    least_horizon: float  # the laws hold only where the channels that fire often in this time are fast
    pooled: Ints  # a firing may take its molecules from the subvolumes around
    left: Each  # of the window
    to_output: Each
    placed: Truths  # per process: it takes place at this site
    promoted: Truths  # per channel: it is fast although its rate at the start is low
    smooth: Truths  # the integrator follows it; the others change only as slow channels fire
    decisive: Truths  # it is not smooth, and one molecule of it makes a difference to a fast process
    cutting: Truths  # per channel: it changes a decisive unknown
    quiet: Truths  # per channel: it is slow, and no slow channel sees it fire
    single: Truths  # per channel: it is slow and not quiet
    listed: Ints  # the channels that are single in some lane
    exposure: Reals  # per channel: the integral of its propensity, where it is quiet
    relaxation: Reals  # the rate at which fast processes undo a change in it
    feedback: Reals  # the same, of all processes
    turnover: Reals
    throughput: Reals  # the turnover without what reversible processes undo at once
    spread: Reals
    drift: Reals  # what the likely biases of averaging do to it
    middle: Reals
    jump: Reals  # the slow channels' change; as long as a site
    last_jump: Reals  # that of the firings in hand
    hazards: Reals2  # per process, at the middle and at the end
    response: Reals  # per channel: the firings that the slow channels' noise would add to it, were it slow
    firings: Reals  # per process
    fleeting: Truths  # per channel: it is slow, and makes or takes a short-lived molecule
    lasting: Reals  # per channel: its mean rate over the first half of a step
    jump_bias: Reals  # per process: what averaging over a jump in its law does to its rate


def new_stiff(system: System, control: StepControl, request: StepRequest, memory: SiteMemory) -> Stiff:
    """Return the struct for one thread's requests, and give `memory` room for the residuals."""
    return stiff_for(problem_of(system), costs_of(system.network), control, request, memory)


def stiff_for(problem: Problem, costs: Costs, control: StepControl, request: StepRequest, memory: SiteMemory) -> Stiff:
    """Like `new_stiff`, for equations that need not be those of a system's site."""
    lanes, tables, rules = len(request.left) == WIDTH, problem.tables, len(problem.equations.from_zero)
    integrator, rounding, kind = new_integrator(problem, lanes), new_rounding(tables, lanes), Stiff.widened(lanes)
    processes = len(integrator.rates)
    if not np.size(memory.residual):
        memory.residual = aligned_zeros((len(rounding.whole), padded(tables.sites)))
        memory.fraction = aligned_zeros(memory.residual.shape)
        memory.scale = aligned_zeros((rules, padded(tables.sites)))
    entries = len(integrator.matrix) + len(integrator.slopes) + processes
    nanoseconds = IMPLICIT_STEP + IMPLICIT_EVALUATIONS * costs.evaluation + IMPLICIT_ENTRY * entries
    return kind(
        tables=tables,
        request=request,
        memory=memory,
        integrator=integrator,
        rounding=rounding,
        control=control,
        cost=(nanoseconds + problem.derived.factor_work) / costs.firing,
        dearer=IMPLICIT_BLOCK if lanes else 1,
        leap_cost=costs.leap / costs.firing,
        **kind.scratch((2, processes), "hazards"),
        **kind.scratch(processes, "placed", "promoted", "cutting", "quiet", "single", "listed", "exposure", "firings"),
        **kind.scratch(processes, "fleeting", "lasting", "jump_bias", "response"),
        **kind.scratch(problem.site_length, "jump", "last_jump"),
        **kind.scratch(len(integrator.y), "pooled", "smooth", "decisive", "spread", "drift", "middle"),
        **kind.scratch(len(integrator.y), "relaxation", "feedback", "turnover", "throughput"),
    )


@inline
def as_reals(stiff: Stiff, buffer: Floats) -> Reals:
    """View floats as lanes, if the step runs in lanes. `request.index` then finds the site or block in `memory`."""
    view: Reals = like(buffer, stiff.left)
    return view


@inline
def rule_unknown(stiff: Stiff, rule: int) -> int:
    """The unknown that a rate rule governs."""
    equations = stiff.integrator.equations
    unknown: int = equations.change_unknown[equations.change_start[stiff.tables.channels + rule]]
    return unknown


@inline
def rule_scale(stiff: Stiff, rule: int) -> Real:
    """The largest magnitude that a rate rule's variable has had here."""
    return as_reals(stiff, stiff.memory.scale)[rule, stiff.request.index]


@inline
def is_slow(stiff: Stiff, channel: int) -> Truth:
    """Whether a channel takes place at the site, and fires one by one or a Poisson number of times."""
    return stiff.placed[channel] & negate(stiff.integrator.fast[channel])
