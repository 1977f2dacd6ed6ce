"""The next-subvolume method's loop: a queue says which site is next, and the direct method says what happens there."""

import math

import numpy as np

from sbml_spla.codegen.jit import Call, Floats2, Ints, Struct, entry, inline, kernel, seldom
from sbml_spla.codegen.jit.arithmetic import pick
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.dependents import Dependents, channel_at, dependents_of, sum_groups, total_of, update_readers
from sbml_spla.methods.firing import fire
from sbml_spla.methods.queue import Queue, earliest_entry, earliest_time, new_queue, place, rebuild, schedule
from sbml_spla.methods.run import (
    BAD_PROPENSITY,
    PAUSED,
    REACHED,
    TRIGGERED,
    Run,
    fault,
    load_site,
    triggered,
)
from sbml_spla.methods.samplers import Waits, new_waits, next_wait
from sbml_spla.methods.streams import uniform
from sbml_spla.methods.tables import (
    channel_program,
    home_of,
    hop_destination,
    site_length,
    tables_of,
)
from sbml_spla.system.system import System

_REACTIONS, _TOTAL, _LEAVE = range(3)  # columns of Sampler.rates; the last is the first species' rate per molecule


class Sampler(Struct):
    """Each site keeps its own copy of its values, in one place for the processor's cache, beside `run.x`."""

    run: Run
    evaluator: Evaluator
    dependents: Dependents
    hopping: Ints  # the mobile species that are counted
    values: Floats2  # (sites, site length)
    outputs: Floats2  # (sites, outputs of the channel program)
    sums: Floats2  # (sites, groups of channels)
    rates: Floats2  # (sites, 2 + hopping)
    queue: Queue
    waits: Waits


def bind_sampler(system: System, run: Run) -> Call:
    """Return the call that advances `run`."""
    network, sites = system.network, system.sites
    program, dependents = channel_program(network), dependents_of(network)
    tables = tables_of(system)
    hopping = [row for row in tables.mobile if network.variables[row].kind is Kind.COUNT]
    rates = np.zeros((sites, _LEAVE + len(hopping)))
    for column, row in enumerate(hopping, _LEAVE):
        leave = tables.leave_rate[tables.operator[row], : system.subvolumes]
        rates[: system.subvolumes, column] = tables.coefficient[row] * leave
    sampler = Sampler(
        run=run,
        evaluator=program.evaluator(system.constants, hot=dependents is None),
        dependents=dependents or Dependents(),
        hopping=hopping,
        values=np.zeros((sites, site_length(system))),
        outputs=np.zeros((sites, program.tape.outputs)),
        sums=np.zeros((sites, dependents.groups if dependents else 0)),
        rates=rates,
        queue=new_queue(sites),
        waits=new_waits(),
    )
    return advance_nsm.bind(sampler)


@inline
def _update_readers(sampler: Sampler, site: int, variable: int) -> None:
    update_readers(
        sampler.dependents, sampler.evaluator, sampler.values[site], variable, sampler.outputs[site], sampler.sums[site]
    )


@inline
def _evaluate(sampler: Sampler, site: int) -> None:
    kept = sampler.outputs[site]
    if len(kept):
        outputs = evaluate(sampler.evaluator, sampler.values[site])
        for output in range(len(kept)):
            kept[output] = outputs[output]


@inline
def _next_time(sampler: Sampler, site: int) -> float:
    """Sum a site's propensities, and draw when it is next due: NaN if a propensity is bad."""
    run, values = sampler.run, sampler.values[site]
    total = total_of(sampler.dependents, sampler.outputs[site], sampler.sums[site], run.tables.channels)
    sampler.rates[site, _REACTIONS] = total
    hops = 0.0
    for k in range(len(sampler.hopping)):
        hops += values[1 + sampler.hopping[k]] * sampler.rates[site, _LEAVE + k]
    total += hops
    sampler.rates[site, _TOTAL] = total
    return run.time + next_wait(sampler.waits, run.stream) / total


@inline
def _reschedule(sampler: Sampler, site: int) -> bool:
    """Return False at a bad propensity."""
    if not sampler.dependents.groups:
        _evaluate(sampler, site)
    time = _next_time(sampler, site)
    if math.isnan(time):
        fault(sampler.run, BAD_PROPENSITY, site, sampler.run.time)
        return False
    schedule(sampler.queue, site, time)
    return True


@kernel
def _reload(sampler: Sampler, site: int) -> float:
    load_site(sampler.run, site, sampler.run.time, sampler.values[site])
    _evaluate(sampler, site)
    sum_groups(sampler.dependents, sampler.outputs[site], sampler.sums[site])
    return _next_time(sampler, site)


@seldom
def _spread(sampler: Sampler, subvolume: int) -> bool:
    """Bring a subvolume, and the faces that touch it, up to date with `run.x`."""
    faces = sampler.run.tables.faces
    for k in range(faces.start[subvolume] - 1, faces.start[subvolume + 1]):
        site = subvolume if k < faces.start[subvolume] else faces.items[k]
        time = _reload(sampler, site)
        if math.isnan(time):
            fault(sampler.run, BAD_PROPENSITY, site, sampler.run.time)
            return False
        schedule(sampler.queue, site, time)
    return True


@inline
def _changed(sampler: Sampler, subvolume: int) -> bool:
    tables = sampler.run.tables
    if tables.sites > tables.subvolumes and tables.faces.start[subvolume] < tables.faces.start[subvolume + 1]:
        return _spread(sampler, subvolume)
    return _reschedule(sampler, subvolume)


@inline
def _react(sampler: Sampler, site: int, target: float) -> None:
    run, values, outputs = sampler.run, sampler.values[site], sampler.outputs[site]
    tables = run.tables
    channel = channel_at(sampler.dependents, outputs, sampler.sums[site], tables.channels, target)
    fire(tables, channel, 1.0, outputs, values, run.stream)
    for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
        variable = tables.change_variable[change]
        home = home_of(tables, site, variable)
        run.totals[variable] += values[1 + variable] - run.x[variable, home]
        run.x[variable, home] = values[1 + variable]
        if sampler.dependents.groups:
            _update_readers(sampler, site, variable)


@inline
def _move(sampler: Sampler, variable: int, subvolume: int, molecules: float) -> None:
    sampler.values[subvolume, 1 + variable] += molecules
    sampler.run.x[variable, subvolume] += molecules
    if sampler.dependents.groups:
        _update_readers(sampler, subvolume, variable)


@inline
def _hop(sampler: Sampler, site: int, target: float) -> int:
    """Move a molecule, and return where to."""
    run, values = sampler.run, sampler.values[site]
    chosen = 0
    for k in range(len(sampler.hopping)):
        rate = values[1 + sampler.hopping[k]] * sampler.rates[site, _LEAVE + k]
        chosen = pick((target >= 0.0) & (rate > 0.0), k, chosen)
        target -= rate
    variable = sampler.hopping[chosen]
    destination = hop_destination(run.tables, variable, site, uniform(run.stream))
    _move(sampler, variable, site, -1.0)
    _move(sampler, variable, destination, 1.0)
    return destination


@seldom
def _restart(sampler: Sampler) -> int:
    run = sampler.run
    run.fresh = sampler.waits.left = 0
    for site in range(run.tables.sites):
        time = _reload(sampler, site)
        if math.isnan(time):
            return fault(run, BAD_PROPENSITY, site, run.time)
        place(sampler.queue, site, time)
    rebuild(sampler.queue)
    return REACHED


@kernel
def _sides(homes: Ints) -> tuple[int, int]:
    """The two subvolumes of a face."""
    other = homes[0]
    for variable in range(len(homes)):
        if homes[variable] != homes[0]:
            other = homes[variable]
    return homes[0], other


@entry
def advance_nsm(sampler: Sampler) -> int:
    """Fire one event after another until `run.stop`. The event that is due next stays due."""
    run, queue = sampler.run, sampler.queue
    if run.fresh and _restart(sampler) != REACHED:
        return BAD_PROPENSITY
    while earliest_time(queue) <= run.stop:
        if run.paused or run.steps == run.last_step:
            return PAUSED
        site = other = earliest_entry(queue)
        run.time = earliest_time(queue)
        run.steps += 1
        target = uniform(run.stream) * sampler.rates[site, _TOTAL]
        if target < sampler.rates[site, _REACTIONS] or sampler.rates[site, _TOTAL] == sampler.rates[site, _REACTIONS]:
            _react(sampler, site, target)
            if site >= run.tables.subvolumes:
                site, other = _sides(run.tables.home[site - run.tables.subvolumes])
        else:
            other = _hop(sampler, site, target - sampler.rates[site, _REACTIONS])
        if not _changed(sampler, site) or (other != site and not _changed(sampler, other)):
            return BAD_PROPENSITY
        if triggered(run, site) or (other != site and triggered(run, other)):
            return TRIGGERED
    run.time = run.stop
    return REACHED
