"""How long the rates that move a trigger may be taken as they are.

`horizon` extrapolates from the present rates, which misleads where they grow: in a cascade, in autocatalysis, after a
stimulus. So a leap is also kept so short that the totals on which those rates depend change by little, as judged from
the leap before it.
"""

import math

import numpy as np
import sympy

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, inline, kernel
from sbml_spla.codegen.jit.arithmetic import sqrt
from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.events.switches import switches_of
from sbml_spla.engine.events.watch import Watch, total_of
from sbml_spla.kinetics.dependencies import dependencies, needed
from sbml_spla.kinetics.network import Kind, Network, Variable

_CHANGE = 0.2  # the part by which a total may change in a leap: in exponential growth, the mean rate is then 11% up
_NOISE = 4.0  # standard deviations of a Poisson count, by which a total may always change
_OF_PEAK = 0.1  # a continuous variable may pass through 0, so its change is set against this part of its peak too
_FIRST = 1e-8  # the first leap, as a part of the run, which may be far longer than the time to its stop condition
_AFTER_AN_EDIT = 0.01  # the leap after an edit, as a part of the time since the one before: edits may be frequent
_EARLY_GROWTH, _GROWTH = 10.0, 2.0  # of a leap over the last: until a change has first limited one, and after that
# What one firing or the clock brings about is not announced by any change. Where the rates depend on the time, or on a
# total of few molecules, a leap is at most a part of the run.
_FEW, _UNANNOUNCED = 30.0, 0.01
_DEFINITIONS_OPENED = 12  # to see whether a switch is linear; nested ones could double its size with each

# `History.times`
_EDITED, _LOOKED, _LENGTH, _ALLOWED_GROWTH = range(4)
# The rows of `History.totals`
_LAST, _PEAK, _SPEED = range(3)


class History(Struct):
    """What has been seen of a run. Its agenda keeps the arrays in snapshots."""

    stateful = False
    times: Floats
    totals: Floats2  # (3, variables)


class Upstream(Struct):
    """The variables that switches read, and those on which their rates depend in turn."""

    stateful = False
    variables: Ints
    counted: Ints  # beside `variables`
    timed: int  # some of those rates read the time
    bounded: int  # their sum cannot grow, and every switch is linear in totals


def new_history(network: Network) -> History:
    """Return a history, which `forget` readies for a run."""
    return History(times=np.zeros(4), totals=np.zeros((3, len(network.variables))))


@inline
def forget(history: History, start: float) -> None:
    """Begin a run."""
    times, totals = history.times, history.totals
    times[_EDITED], times[_LOOKED], times[_LENGTH], times[_ALLOWED_GROWTH] = start, -math.inf, 0.0, _EARLY_GROWTH
    for row in range(len(totals)):
        for variable in range(len(totals[row])):
            totals[row, variable] = 0.0


def _is_derived(variable: Variable) -> bool:
    """A sensed value or a mean has no SBML id, and the network does not say which species it follows."""
    return variable.kind is Kind.HELD and (variable.is_mean or not variable.id.replace(".", "_").isidentifier())


@per_object
def upstream_of(network: Network) -> Upstream:
    """Return what moves the switches of a network."""
    rates = [sympy.Tuple(each.propensity, *(change.amount for change in each.changes)) for each in network.channels]
    changed = [[change.variable for change in channel.changes] for channel in network.channels]
    changed += [[rule.variable] for rule in network.rate_rules]
    reads = dependencies(network, [*rates, *(rule.rate for rule in network.rate_rules)])
    movers: list[list[int]] = [[] for _ in network.variables]
    for process, variables in enumerate(changed):
        for variable in variables:
            movers[variable].append(process)
    switches = switches_of(network)
    arguments = [switch.argument for switch in (*switches.whole, *switches.local, *switches.edges)]
    pending = [variable for each in dependencies(network, arguments) for variable in each.variables]
    found, timed = set(), False
    while pending:
        if (variable := pending.pop()) not in found:
            found.add(variable)
            pending += [source for process in movers[variable] for source in reads[process].variables]
            timed |= any(reads[process].time for process in movers[variable])
            if _is_derived(network.variables[variable]):
                pending += range(len(network.variables))
    rows = sorted(row for row in found if network.variables[row].kind is not Kind.HELD)
    counted = network.counted[rows].tolist()
    bounded = all(counted) and not (switches.local or switches.edges) and _cannot_grow(network, set(rows))
    bounded = bounded and all(_is_linear(network, argument, set(rows)) for argument in arguments)
    return Upstream(variables=rows, counted=counted, timed=timed, bounded=bounded)


def _cannot_grow(network: Network, rows: set[int]) -> bool:
    gains = (sympy.Add(*(c.amount for c in channel.changes if c.variable in rows)) for channel in network.channels)
    return all(gain.is_Number and gain <= 0 for gain in gains)


def _is_linear(network: Network, argument: sympy.Expr, rows: set[int]) -> bool:
    """Whether a switch is a sum of multiples of some variables, and of what stays as it is."""
    for definition in reversed(needed(network.definitions, [argument])[-_DEFINITIONS_OPENED:]):
        argument = argument.xreplace({definition.symbol: definition.value})
    symbols = argument.free_symbols & {network.variables[row].symbol for row in rows}
    parts = [argument.xreplace(dict.fromkeys(symbols, sympy.S.One)), *(argument.diff(each) for each in symbols)]
    return not any(
        reads.time or any(row in rows or _is_derived(network.variables[row]) for row in reads.variables)
        for reads in dependencies(network, parts)
    )


@inline
def note_edit(history: History, time: float) -> None:
    """Start again with short leaps, since an event, a stimulus or a jump in a law has changed the rates."""
    times = history.times
    if time > times[_EDITED]:
        times[_LENGTH] = min(times[_LENGTH], _AFTER_AN_EDIT * (time - times[_EDITED]))
    times[_EDITED], times[_LOOKED], times[_ALLOWED_GROWTH] = time, -math.inf, _EARLY_GROWTH


@kernel
def _look(history: History, upstream: Upstream, watch: Watch) -> None:
    """Set the length of the next leap from the changes since the last look."""
    times, totals = history.times, history.totals
    elapsed = watch.run.time - times[_LOOKED]
    longest = max(times[_LENGTH], times[_ALLOWED_GROWTH] * elapsed) if elapsed < math.inf else times[_LENGTH]
    length = longest
    for k in range(len(upstream.variables)):
        variable = upstream.variables[k]
        now, last = total_of(watch, variable), totals[_LAST, variable]
        change, size = abs(now - last), max(abs(now), abs(last))
        totals[_LAST, variable], totals[_PEAK, variable] = now, max(totals[_PEAK, variable], abs(now))
        noise = _NOISE * (sqrt(size) + 1.0) if upstream.counted[k] else 0.0
        size = size if upstream.counted[k] else max(size, _OF_PEAK * totals[_PEAK, variable])
        totals[_SPEED, variable] = max(change - noise, 0.0) / elapsed
        if change > 0.0 and elapsed < math.inf:
            allowed = elapsed * (_CHANGE * size + noise) / change
            length = min(length, allowed if change > noise else max(allowed, times[_LENGTH]))
    if length < longest:
        times[_ALLOWED_GROWTH] = _GROWTH
    times[_LOOKED], times[_LENGTH] = watch.run.time, length


@kernel
def steady_for(history: History, upstream: Upstream, watch: Watch, duration: float) -> float:
    """The length that the next leap may have, in a run of that `duration`."""
    if not len(upstream.variables):
        return math.inf
    times = history.times
    if watch.run.time > times[_LOOKED]:
        _look(history, upstream, watch)
    unannounced = upstream.timed != 0
    for k in range(len(upstream.variables)):
        unannounced |= upstream.counted[k] != 0 and history.totals[_LAST, upstream.variables[k]] < _FEW
    times[_LENGTH] = max(min(times[_LENGTH], (_UNANNOUNCED if unannounced else 1.0) * duration), _FIRST * duration)
    return times[_LENGTH]


@kernel
def largest_change(history: History, upstream: Upstream) -> float:
    """The most molecules by which any total that a switch reads can change before the next edit."""
    molecules = 0.0
    for k in range(len(upstream.variables)):
        molecules += history.totals[_LAST, upstream.variables[k]]
    return molecules if upstream.bounded else math.inf


@inline
def seen_speed(history: History, variable: int) -> float:
    """How fast a total changed in the last leap, beyond its noise."""
    return history.totals[_SPEED, variable]


@inline
def if_accelerating(history: History, time: float, linear: float) -> float:
    """How soon a threshold that is `linear` away at the present rate is reached, if progress goes as the fourth power
    of the time since the last edit, as at the end of a chain of four reactions."""
    if linear == math.inf:
        return linear
    root = sqrt(sqrt(1.0 + 4.0 * linear / max(time - history.times[_EDITED], history.times[_LENGTH])))
    return 4.0 * linear / ((root + 1.0) * (root * root + 1.0))
