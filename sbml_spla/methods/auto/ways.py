"""Which of the accurate ways of `auto` is expected to be the quickest."""

import math

from sbml_spla.codegen.jit import inline, kernel
from sbml_spla.codegen.jit.arithmetic import sqrt
from sbml_spla.methods.auto import costs
from sbml_spla.methods.auto.controller import PARTICLES, QUEUE, WINDOWS, Controller
from sbml_spla.methods.auto.diffusion import diffusion_costs
from sbml_spla.methods.auto.mass_action import choose_lazy
from sbml_spla.methods.samplers import logarithm

_HOPED_STEPS = 100.0  # an implicit step costs about this many leaps, and may stand for any number of scarce firings


@inline
def first_limit(controller: Controller) -> float:
    """The length of the first window."""
    return max(sqrt(controller.tolerance) / controller.findings.fastest, 0.02 * controller.findings.window)


@kernel
def _mean_window(controller: Controller, span: float) -> float:
    """Over the time to the next output, with the short windows before that, and those with which windows start."""
    findings, root = controller.findings, sqrt(controller.tolerance)
    longest = min(findings.window, span)
    last = root * max(1.0 / findings.fastest, (3.0 if findings.even else 0.2) * longest)
    first = first_limit(controller) if controller.way != WINDOWS or controller.limit == 0.0 else longest
    closing = logarithm(max(min(longest, 1.4 * root * span) / last, 1.0)) / (1.4 * root)
    return span / (span / longest + closing + 3.0 * logarithm(max(longest / max(first, 1e-9 * longest), 1.0)))


@kernel
def _windows_cost(controller: Controller, length: float) -> float:
    """Per time, on the hope that fast reactions can be leapt or averaged over wherever their species are plentiful."""
    tables, findings = controller.run.tables, controller.findings
    cost = costs.WINDOW + tables.subvolumes * controller.visit_cost
    cost += (tables.sites - tables.subvolumes) * 3.0 * controller.firing_cost
    leaps = min(findings.scarce_firings * length, _HOPED_STEPS * tables.sites) + 3.0 * tables.sites
    cost += min(2.0 * findings.firings * length * controller.firing_cost, leaps * controller.leap_cost)
    for k in range(len(tables.mobile)):
        cost += min(diffusion_costs(controller.diffusion, tables.mobile[k], findings.total[tables.mobile[k]], length))
    return (cost + len(tables.mobile) * costs.DIFFUSED_SPECIES) / length


@kernel
def _particles_cost(controller: Controller, ahead: float) -> float:
    """Per time, with the making of the lists spread over the time ahead."""
    tables, findings, laws = controller.run.tables, controller.findings, controller.laws
    if not laws.usable or controller.run.watching:
        return math.inf
    cost, molecules = findings.firings * 5.0 * (tables.channels + tables.variables), 0.0
    for variable in range(tables.variables):
        controller.caps[variable] = findings.most[variable] + 1.0
        molecules += findings.total[variable] * laws.listed[variable]
    cost += choose_lazy(laws, findings.total, controller.caps, controller.lazy)
    return cost + (100.0 * tables.subvolumes + 5.0 * molecules) / ahead if molecules < 1e7 else math.inf


@kernel
def choose_way(controller: Controller) -> int:
    """Compare the ways' costs, by the last survey."""
    run, findings = controller.run, controller.findings
    ahead, events = controller.until - run.time, findings.firings + findings.hops
    queue = events * controller.queue_cost if controller.queue_cost < math.inf else math.inf
    if run.watching and queue < math.inf:
        # Only an exact sampler finds the very firing that trips a trigger.
        most = 0.0
        for variable in range(run.tables.variables):
            most = max(most, findings.most[variable] * controller.diffusion.coupling.counted[variable])
        if most * controller.tolerance < 10.0 or events * ahead < 1e4:
            return QUEUE
    span = max(run.stop - run.time, 0.01 * ahead)
    # A change of way has a cost of its own, so the present one is favoured.
    windows = _windows_cost(controller, _mean_window(controller, span)) * (0.8 if controller.way == WINDOWS else 1.0)
    particles = _particles_cost(controller, ahead) * (0.8 if controller.way == PARTICLES else 1.0)
    queue = 0.8 * queue if controller.way == QUEUE else queue + run.tables.sites * controller.firing_cost / span
    if queue < windows and queue <= particles:
        return QUEUE
    return PARTICLES if particles < windows else WINDOWS
