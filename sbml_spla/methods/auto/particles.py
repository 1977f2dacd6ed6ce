"""An exact sampler for few molecules under mass action, in which a hop costs no propensity update.

Molecules are kept in lists, and a hop picks one at random. Each channel is *attempted* on the molecules of one of its
reactants, its owner, at a rate that bounds the true one in every subvolume, and an attempt succeeds with the ratio of
the two (thinning). A partner that a reaction uses up is not looked for in its list: it becomes a *ghost* in its
subvolume, and drops out when it is next picked to hop.

The bounds rest on a cap on each count, which is raised when a count passes it: at once for a reaction, and before the
next attempt for a hop.

A *lazy* species is the owner of every channel that reads it, so where its molecules are matters to no other. Each keeps
the time up to which it has moved, and makes its hops since then at once: when it is attempted, or the state is read.
"""

import numpy as np

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Nodes, Struct, aligned_zeros, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, floor, pick
from sbml_spla.codegen.jit.lanes import WIDTH, blocks, lane_max
from sbml_spla.methods.auto.doors import Doors, doors_of, through_door
from sbml_spla.methods.auto.mass_action import MassActionTable, attempt_rate, choose_lazy, mass_action_of
from sbml_spla.methods.run import PAUSED, REACHED, WANTS_PYTHON, Run, choose_channel
from sbml_spla.methods.samplers import Waits, new_waits, next_wait, poisson
from sbml_spla.methods.streams import uniform, uniform_lanes
from sbml_spla.system.system import System

_HOPS_BETWEEN_PAUSES = 4096.0


class Particles(Struct):
    """Every list is a stretch of `position`."""

    run: Run
    doors: Doors
    laws: MassActionTable
    position: Nodes
    moved: Floats  # beside `position`, for the lazy species: the time up to which a molecule has moved
    room: int  # the length that those two must have
    lazy: Ints  # per variable
    first: Ints  # per variable, and one more
    size: Floats  # per variable, ghosts included
    ghosts: Floats2
    cap: Floats
    owner: Ints  # per channel; -1 at order 0, whose attempts pick a subvolume
    attempts: Floats  # per channel, per time
    attempt_total: float
    hop_edges: Floats  # the running sum of the hops per time of the mobile species that are not lazy, from 0
    hop_time: Floats  # per mobile species, the inverse of its rate per molecule
    lazy_hops: float  # per time
    uncounted: float  # the part of a lazy hop that `run.steps` lacks: it counts the expected number
    waits: Waits
    hops: Floats  # this and the next are scratch, one for each lane
    fractions: Floats


def new_particles(system: System, run: Run) -> Particles:
    """Return the sampler, with no room for molecules yet."""
    tables, doors = run.tables, doors_of(system)
    return Particles(
        run=run,
        doors=doors,
        laws=mass_action_of(system),
        position=np.zeros(0),
        moved=np.zeros(0),
        lazy=np.zeros(tables.variables),
        first=np.zeros(tables.variables + 1),
        size=np.zeros(tables.variables),
        ghosts=np.zeros(run.x.shape),
        cap=np.zeros(tables.variables),
        owner=np.zeros(tables.channels),
        attempts=np.zeros(tables.channels),
        hop_edges=np.zeros(len(tables.mobile) + 1),
        hop_time=1 / (doors.rate[tables.operator] * tables.coefficient)[tables.mobile],
        waits=new_waits(),
        hops=aligned_zeros(WIDTH),
        fractions=aligned_zeros(WIDTH),
    )


@kernel
def _set_rates(particles: Particles) -> None:
    tables, total = particles.run.tables, 0.0
    for channel in range(tables.channels):
        particles.attempts[channel], particles.owner[channel] = attempt_rate(
            particles.laws, channel, particles.size, particles.cap, particles.lazy
        )
        total += particles.attempts[channel]
    particles.attempt_total, particles.lazy_hops = total, 0.0
    for k in range(len(tables.mobile)):
        variable = tables.mobile[k]
        hops = particles.size[variable] * particles.laws.hop_rate[variable]
        particles.lazy_hops += hops * particles.lazy[variable]
        particles.hop_edges[k + 1] = particles.hop_edges[k] + hops * (1 - particles.lazy[variable])


@kernel
def _make_lists(particles: Particles) -> bool:
    """Return False if there is no room."""
    run, listed = particles.run, particles.laws.listed
    for variable in range(len(listed)):
        total, most = 0.0, 0.0
        for subvolume in range(run.tables.subvolumes * listed[variable]):
            total, most = total + run.x[variable, subvolume], max(most, run.x[variable, subvolume])
        particles.size[variable], particles.cap[variable] = total, most + 1.0
        particles.first[variable + 1] = particles.first[variable] + (2 * int(total) + 1024) * listed[variable]
    particles.room = particles.first[len(listed)]
    if particles.room > len(particles.position):
        return False
    for variable in range(len(listed)):
        at = particles.first[variable]
        for subvolume in range(run.tables.subvolumes * listed[variable]):
            if particles.ghosts[variable, subvolume] != 0.0:
                particles.ghosts[variable, subvolume] = 0.0
            for _ in range(int(run.x[variable, subvolume])):
                particles.position[at], particles.moved[at] = subvolume, run.time
                at += 1
    choose_lazy(particles.laws, particles.size, particles.cap, particles.lazy)
    particles.uncounted, particles.waits.left = 0.0, 0
    _set_rates(particles)
    return True


@inline
def _unlist(particles: Particles, variable: int, at: int) -> None:
    particles.size[variable] -= 1.0
    last = particles.first[variable] + int(particles.size[variable])
    particles.position[at], particles.moved[at] = particles.position[last], particles.moved[last]


@inline
def _move_lazily(particles: Particles, variable: int, at: int) -> None:
    run, there = particles.run, particles.position[at]
    run.x[variable, there] -= 1.0
    for _ in range(int(poisson(run.stream, particles.laws.hop_rate[variable] * (run.time - particles.moved[at])))):
        there = through_door(particles.doors, run.tables.operator[variable], there, uniform(run.stream))
    run.x[variable, there] += 1.0
    particles.position[at], particles.moved[at] = there, run.time


@inline
def _move_together(particles: Particles, variable: int, first: int, count: int) -> None:
    """Move up to a vector's width of lazy molecules in turns, so that the processor overlaps their hops."""
    run, position, hops = particles.run, particles.position, particles.hops
    operator, counts = run.tables.operator[variable], run.x[variable]
    blocks(hops)[0] = 0.0
    for k in range(count):
        hops[k] = particles.laws.hop_rate[variable] * (run.time - particles.moved[first + k])
        counts[position[first + k]] -= 1.0
    blocks(hops)[0] = poisson(run.stream, blocks(hops)[0])
    for turn in range(int(lane_max(blocks(hops)[0]))):
        blocks(particles.fractions)[0] = uniform_lanes(run.stream)
        for k in range(count):
            here = position[first + k]
            position[first + k] = pick(
                turn < hops[k], through_door(particles.doors, operator, here, particles.fractions[k]), here
            )
    for k in range(count):
        particles.moved[first + k] = run.time
        counts[position[first + k]] += 1.0


@kernel
def _move_all(particles: Particles) -> None:
    """Bring `run.x` up to date."""
    for variable in range(len(particles.lazy)):
        size = int(particles.size[variable]) * particles.lazy[variable]
        for k in range(0, size, WIDTH):
            _move_together(particles, variable, particles.first[variable] + k, min(size - k, WIDTH))


@kernel
def _hop(particles: Particles, hops: int) -> None:
    """A list that a ghost has left keeps its rate until these hops are done: picks past its end do nothing."""
    run, doors, edges, position = particles.run, particles.doors, particles.hop_edges, particles.position
    mobile, changed = run.tables.mobile, False
    for _ in range(hops):
        target, k = uniform(run.stream) * edges[len(mobile)], 0
        for j in range(1, len(mobile)):
            k += target >= edges[j]
        variable, scaled = mobile[k], (target - edges[k]) * particles.hop_time[k]
        if scaled >= particles.size[variable]:
            continue
        at, fraction = particles.first[variable] + int(scaled), scaled - int(scaled)
        here, counts, operator = position[at], run.x[variable], run.tables.operator[variable]
        ghosts = particles.ghosts[variable, here]
        if ghosts > 0.0 and uniform(run.stream) * (ghosts + counts[here]) < ghosts:
            particles.ghosts[variable, here], changed = ghosts - 1.0, True
            _unlist(particles, variable, at)
            continue
        position[at] = there = through_door(doors, operator, here, fraction)
        counts[here] -= 1.0
        counts[there] += 1.0
        if counts[there] > particles.cap[variable]:
            particles.cap[variable], changed = ceil(1.2 * counts[there]), True
    if changed:
        _set_rates(particles)


@inline
def _change(particles: Particles, variable: int, subvolume: int, amount: float, picked: int) -> None:
    """Add molecules or take them. `picked` is the place in the list of one that may be taken, or -1."""
    run, ghosts = particles.run, particles.ghosts[variable]
    run.x[variable, subvolume] += amount
    if not particles.laws.listed[variable]:
        return
    ghosts[subvolume] -= amount
    if picked >= 0 and amount < 0.0:
        ghosts[subvolume] -= 1.0
        _unlist(particles, variable, picked)
    while ghosts[subvolume] < 0.0:
        at = particles.first[variable] + int(particles.size[variable])
        if at == particles.first[variable + 1]:
            run.fresh = 1
            return
        particles.position[at], particles.moved[at] = subvolume, run.time
        particles.size[variable] += 1.0
        ghosts[subvolume] += 1.0
    if run.x[variable, subvolume] > particles.cap[variable]:
        particles.cap[variable] = ceil(1.2 * run.x[variable, subvolume])


@inline
def _attempt(particles: Particles, channel: int, owner: int, candidates: float, rate: float) -> None:
    """`rate` and `candidates` are those for which the attempt was drawn. Ghosts may have left the list since."""
    run, laws = particles.run, particles.laws
    picked = subvolume = int(uniform(run.stream) * candidates)
    sharing = 1.0
    if owner >= 0:
        if picked >= particles.size[owner]:
            return
        picked += particles.first[owner]
        if particles.lazy[owner]:
            _move_lazily(particles, owner, picked)
        subvolume = particles.position[picked]
        sharing = run.x[owner, subvolume] + particles.ghosts[owner, subvolume]
    propensity = laws.coefficient[laws.row[channel], subvolume] * laws.top[channel]
    for k in range(laws.factors.start[channel], laws.factors.start[channel + 1]):
        propensity *= run.x[laws.factors.items[k], subvolume] - laws.taken[k]
    if uniform(run.stream) * rate * sharing < propensity * candidates:
        tables = run.tables
        for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
            variable = tables.change_variable[change]
            _change(particles, variable, subvolume, tables.change_amount[change], picked if variable == owner else -1)
        _set_rates(particles)


@entry
def advance_particles(particles: Particles) -> int:
    """Alternate the hops up to an attempt with that attempt. Return PAUSED once `run.steps` reaches `run.last_step`."""
    run = particles.run
    while run.time < run.stop:
        if run.fresh and not _make_lists(particles):
            return WANTS_PYTHON
        run.fresh = 0
        if run.paused or run.steps >= run.last_step:
            return PAUSED
        hop_total, lazy_hops = particles.hop_edges[len(particles.hop_time)], particles.lazy_hops
        longest = min(run.stop - run.time, _HOPS_BETWEEN_PAUSES / (hop_total + lazy_hops))
        wait = next_wait(particles.waits, run.stream) / particles.attempt_total
        channel, owner, candidates, rate = -1, -1, 0.0, 0.0
        if wait < longest:
            target = uniform(run.stream) * particles.attempt_total
            channel = choose_channel(particles.attempts, run.tables.channels, target)
            owner, rate = particles.owner[channel], particles.attempts[channel]
            candidates = particles.size[owner] if owner >= 0 else float(run.tables.subvolumes)
        length = min(wait, longest)
        hops, expected = int(poisson(run.stream, hop_total * length)), particles.uncounted + lazy_hops * length
        if hops:
            _hop(particles, hops)
        run.time = run.stop if length == run.stop - run.time else run.time + length
        run.steps, particles.uncounted = run.steps + hops + int(expected) + (channel >= 0), expected - floor(expected)
        if channel >= 0:
            _attempt(particles, channel, owner, candidates, rate)
        if run.fresh or run.steps >= run.last_step or run.time >= run.stop:
            _move_all(particles)
    return REACHED
