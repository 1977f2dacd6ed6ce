"""One explicit step of a site's reactions, or of sixteen sites' in lanes.

Each species has an *allowance*: the change, ε x / g, that alters no propensity or margin by more than ε. A channel
that would use up a good part of some allowance in one firing is *critical*, and fires singly, when its integrated
propensity reaches an exponential threshold. The others leap, by the weak trapezoidal rule of Anderson and Koyama
(2012), which is of second order. With every channel critical, this is the direct method.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Ints, Struct, Words, aligned_zeros, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, larger, magnitude, select, smaller
from sbml_spla.codegen.jit.lanes import WIDTH, Real, Truth, any_lane, like, negate, zero_like
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.codegen.site import position_of
from sbml_spla.engine.random.samplers import binomial, logarithm, poisson
from sbml_spla.engine.random.streams import uniform_like
from sbml_spla.engine.state.firing import amount_of, fire
from sbml_spla.engine.state.tables import Tables, channel_program, site_length, tables_of
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.strategies.reactions.laws import laws_of, needs_implicit
from sbml_spla.system.system import System

FEW_FIRINGS = 4.0  # with fewer to go, a leap is never quicker than single firings
_CRITICAL_FIRINGS = 2.0  # a channel is critical if fewer firings than this use up an allowance
_UNSEEN_FIRINGS = 0.01  # a propensity that gives fewer in the time that is left need not be followed closely
_TURNOVER = 5.0  # allowances made and used in a step; it keeps (relaxation rate × step) under 2.5 ε


class Leaper(Struct):
    """Tables and scratch space. Every buffer of floats below `slack` holds lanes if the evaluators do."""

    stateful = False
    tables: Tables
    epsilon: float
    propensities: Evaluator
    slopes: Evaluator  # of the laws that are not mass action
    slope_channel: Ints
    slope_variable: Ints
    fraction: Floats  # per variable: ε / g by mass action
    slack: Floats  # per variable: infinity if nothing reads it, and else 0
    site: Floats
    saved: Floats
    allowance: Floats
    drift: Floats
    variance: Floats
    turnover: Floats
    leaping: Floats  # per channel: its propensity at the start of the step if it leaps, and -1 if it is critical
    firings: Floats
    halvings: int


def new_leaper(system: System, control: StepControl, lanes: bool) -> Leaper:
    """Return a leaper for one thread."""
    network, laws, width = system.network, laws_of(system.network), WIDTH if lanes else 1
    epsilon = control.epsilon
    sizes = dict.fromkeys(("site", "saved"), site_length(system))
    sizes |= dict.fromkeys(("allowance", "drift", "variance", "turnover"), len(network.variables))
    sizes |= dict.fromkeys(("leaping", "firings"), len(network.channels))
    return Leaper(
        tables=tables_of(system),
        epsilon=epsilon,
        propensities=channel_program(network).evaluator(
            system.constants, hot=worth_compiling(system, lanes), lanes=lanes
        ),
        slopes=laws.slopes.evaluator(system.constants, lanes=lanes),
        slope_channel=laws.slope_channel,
        slope_variable=laws.slope_variable,
        fraction=epsilon / np.maximum(laws.copies, 1),
        slack=np.where(laws.copies > 0, 0, np.inf),
        **{name: aligned_zeros(size * width) for name, size in sizes.items()},
    )


def worth_compiling(system: System, lanes: bool) -> bool:
    """Whether to generate the propensities' code. In lanes a table costs little more, until there are many blocks."""
    return not needs_implicit(system.network) and (not lanes or system.subvolumes > 2 * WIDTH)


@inline
def sum_checked(outputs: Floats, channels: int) -> tuple[Real, bool]:
    """The total propensity, and whether every propensity is finite and not negative."""
    total, least = zero_like(outputs[0]), zero_like(outputs[0])
    for channel in range(channels):
        total, least = total + outputs[channel], smaller(outputs[channel], least)
    return total, not any_lane(negate((total < math.inf) & (least >= 0.0)))


@inline
def _set_allowances(leaper: Leaper, outputs: Floats, left: Real) -> None:
    site, allowance = like(leaper.site, left), like(leaper.allowance, left)
    for variable in range(len(allowance)):
        allowance[variable] = site[position_of(variable)] * leaper.fraction[variable] + leaper.slack[variable]
    if len(leaper.slope_channel):
        slopes, negligible = evaluate(leaper.slopes, site), _UNSEEN_FIRINGS / left
        for k in range(len(leaper.slope_channel)):
            variable, channel = leaper.slope_variable[k], leaper.slope_channel[k]
            rate = outputs[channel] + negligible if channel >= 0 else zero_like(left) + 1.0
            allowance[variable] = smaller(leaper.epsilon * rate / magnitude(slopes[k]), allowance[variable])


@kernel
def plan_leap(leaper: Leaper, outputs: Floats, left: Real) -> tuple[Real, Real]:
    """Sort the channels, and return the longest step and the propensity that leaps.

    Over the channels that leap, each species' drift and standard deviation must stay within its allowance, as in the
    paper's species-based rule, and so must a fifth of its turnover, which keeps the step stable and the noise right.
    """
    tables, zero = leaper.tables, zero_like(left)
    allowance, leaping = like(leaper.allowance, left), like(leaper.leaping, left)
    drift, variance, turnover = like(leaper.drift, left), like(leaper.variance, left), like(leaper.turnover, left)
    _set_allowances(leaper, outputs, left)
    for variable in range(len(drift)):
        drift[variable] = variance[variable] = turnover[variable] = zero
    total = zero
    for channel in range(tables.channels):
        first, last = tables.change_start[channel], tables.change_start[channel + 1]
        leaps = left > 0.0
        for change in range(first, last):
            size = _CRITICAL_FIRINGS * magnitude(amount_of(tables, change, outputs))
            leaps &= allowance[tables.change_variable[change]] >= size
        rate = select(leaps, outputs[channel], 0.0)
        leaping[channel], total = select(leaps, rate, -1.0), total + rate
        for change in range(first, last):
            variable, amount = tables.change_variable[change], amount_of(tables, change, outputs)
            drift[variable] += amount * rate
            turnover[variable] += magnitude(amount) * rate
            variance[variable] += amount * amount * rate
    pace = zero
    for variable in range(len(drift)):
        inverse = 1.0 / allowance[variable]
        speed = larger(magnitude(drift[variable]), turnover[variable] * (1 / _TURNOVER))
        pace = larger(larger(speed, variance[variable] * inverse) * inverse, pace)  # 0/0 is passed over
    return left / larger(ceil(left * pace), 1.0), total


@inline
def no_leap(leaper: Leaper, sample: Real) -> None:
    """Make every channel critical."""
    leaping = like(leaper.leaping, sample)
    for channel in range(len(leaping)):
        leaping[channel] = zero_like(sample) - 1.0


@kernel
def _stage(leaper: Leaper, outputs: Floats, length: Real, stream: Words) -> Real:
    """Fire a Poisson number of each leaping channel, and return the time covered.

    The rate is 2a - a0, with a0 from the start of the step: that is a0 itself in the first stage. Where a count would
    go negative, half the time is covered instead, with each firing kept at even odds.
    """
    tables, site, saved = leaper.tables, like(leaper.site, length), like(leaper.saved, length)
    leaping, firings = like(leaper.leaping, length), like(leaper.firings, length)
    for variable in range(tables.variables):
        saved[position_of(variable)] = site[position_of(variable)]
    for channel in range(tables.channels):
        mean = select(leaping[channel] >= 0.0, larger(2.0 * outputs[channel] - leaping[channel], 0.0) * length, 0.0)
        firings[channel] = poisson(stream, mean) if any_lane(mean > 0.0) else mean
    while True:
        for channel in range(tables.channels):
            fire(tables, channel, firings[channel], outputs, site, stream)
        negative = length < 0.0
        for variable in range(tables.variables):
            negative |= (site[position_of(variable)] < 0.0) & (
                site[position_of(variable)] < saved[position_of(variable)]
            )
        if not any_lane(negative):
            return length
        leaper.halvings += 1
        length = select(negative, 0.5 * length, length)
        for variable in range(tables.variables):
            site[position_of(variable)] = saved[position_of(variable)]
        for channel in range(tables.channels):
            firings[channel] = binomial(stream, firings[channel], select(negative, 0.5, 1.0))


@inline
def _critical_total(leaper: Leaper, outputs: Floats) -> Real:
    leaping, total = like(leaper.leaping, outputs[0]), zero_like(outputs[0])
    for channel in range(len(leaping)):
        total += select(leaping[channel] < 0.0, outputs[channel], 0.0)
    return total


@inline
def _fire_critical(leaper: Leaper, outputs: Floats, due: Truth, total: Real, stream: Words) -> None:
    tables, site, leaping = leaper.tables, like(leaper.site, total), like(leaper.leaping, total)
    target = select(due, uniform_like(stream, total) * total, -1.0)
    for channel in range(tables.channels):
        rest = target - select(leaping[channel] < 0.0, outputs[channel], 0.0)
        chosen, target = (target >= 0.0) & (rest < 0.0), rest
        if any_lane(chosen):
            for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
                chosen &= site[position_of(tables.change_variable[change])] + amount_of(tables, change, outputs) >= 0.0
            fire(tables, channel, select(chosen, 1.0, 0.0), outputs, site, stream)


@kernel
def take_step(
    leaper: Leaper, outputs: Floats, longest: Real, owed: Real, leaps: bool, stream: Words
) -> tuple[Real, Real]:
    """Step for `longest`, or up to the next critical firing. Return the time covered, and `owed` for the next step.

    The firing's time is foretold from the propensities at the start, and their integral is then taken at the middle.
    The difference is `owed` to the next threshold, so that firings come at the right rate to second order.
    """
    critical = _critical_total(leaper, outputs)
    threshold = owed - logarithm(uniform_like(stream, longest))
    due = (threshold < critical * longest) & (critical > 0.0) & (longest > 0.0)
    length = select(due, larger(threshold, 0.0) / critical, longest)
    if leaps:
        planned, first = length, _stage(leaper, outputs, 0.5 * length, stream)
        outputs = evaluate(leaper.propensities, like(leaper.site, longest))
        _, sound = sum_checked(outputs, leaper.tables.channels)
        if not sound:
            return first, zero_like(owed)  # the caller meets the bad propensity in this state
        length, critical = first + _stage(leaper, outputs, first, stream), _critical_total(leaper, outputs)
        due &= length == planned
    unspent = threshold - critical * length
    due |= (unspent < 0.0) & (longest > 0.0)
    if any_lane(due):
        _fire_critical(leaper, outputs, due, critical, stream)
    return length, select(due, unspent, larger(owed - critical * length, 0.0))
