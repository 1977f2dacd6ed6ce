"""Diffusion over a stretch of time, species by species, in whichever way is quicker for its numbers."""

from sbml_spla.codegen.jit import Floats, Struct, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, sqrt
from sbml_spla.codegen.jit.lanes import blocks, lane_sum, zero_like
from sbml_spla.methods.auto import costs
from sbml_spla.methods.auto.bulk import Flow
from sbml_spla.methods.auto.coupling import Coupling
from sbml_spla.methods.auto.crew import FLOW, WALK, Hand, share_out
from sbml_spla.methods.auto.survey import Findings
from sbml_spla.methods.auto.walk import LONGEST_WALK, Walk, set_mean_hops
from sbml_spla.methods.run import PAUSED, REACHED, WANTS_PYTHON, Run

_STEPS_BETWEEN_PAUSES = 4


class Diffusion(Struct):
    """What is still to be done, and what to do it with."""

    run: Run
    leader: Hand
    coupling: Coupling
    findings: Findings
    flow: Flow
    walk: Walk
    tolerance: float
    owed: Floats  # per mobile species, the time by which it is behind
    growth: float  # the rate at which reactions multiply the molecules that run ahead of a front
    wanted: int  # the task that Python is asked to bind


@inline
def bulk_steps(diffusion: Diffusion, variable: int, length: float) -> tuple[float, int]:
    """Return the number of steps and their order that take the fewest rounds.

    At order m a step errs by z^m / (m + 1)! of what it does. With z the hops per step that must be within 1.5 times the
    tolerance, for the steepest profiles, which do not last. Two kinds do last. Molecules that a fast buffer lets go
    spread from a point each time, in windows so short that they take order 1: that must be within half the tolerance.
    Ahead of a front z is about the growth per step: that must be within a quarter.
    """
    hops, growth, tolerance = (
        diffusion.coupling.top_rate[variable] * length,
        diffusion.growth * length,
        diffusion.tolerance,
    )
    first = ceil(max(hops / min(tolerance, 1.0), growth / (0.5 * tolerance), 1.0) - 1e-9)
    second = ceil(max(hops / min(sqrt(9.0 * tolerance), 1.0), growth / sqrt(1.5 * tolerance), 1.0) - 1e-9)
    third = ceil(max(hops / min((36.0 * tolerance) ** (1 / 3), 1.0), growth / (6.0 * tolerance) ** (1 / 3), 1.0) - 1e-9)
    if first <= min(2.0 * second, 3.0 * third):
        return first, 1
    return (second, 2) if 2.0 * second <= 3.0 * third else (third, 3)


@kernel
def diffusion_costs(diffusion: Diffusion, variable: int, molecules: float, length: float) -> tuple[float, float]:
    """Return the cost of walking a species, and of moving it in bulk."""
    tables, hops = diffusion.run.tables, diffusion.coupling.top_rate[variable] * length
    start = tables.hop_start[tables.operator[variable]]
    steps, order = bulk_steps(diffusion, variable, length)
    lanes = len(diffusion.run.x[variable])
    draws = ((start[tables.subvolumes] - start[0]) / tables.subvolumes + 1.0) * lanes
    bulk = steps * order * (costs.BULK_ROUND + draws * costs.BINOMIAL)
    walks = ceil(hops / LONGEST_WALK) * (
        costs.WALK + molecules * costs.WALKED_MOLECULE + lanes * costs.WALKED_SUBVOLUME
    )
    if not diffusion.coupling.counted[variable]:
        return 2.0 * bulk, bulk
    return walks + molecules * hops * costs.WALKED_HOP, bulk


@inline
def _walks(diffusion: Diffusion, variable: int, length: float) -> bool:
    walk, bulk = diffusion_costs(diffusion, variable, diffusion.findings.total[variable], length)
    if walk >= bulk:
        return False
    # The survey's total may be out of date, and walking a huge number would never end.
    counts = blocks(diffusion.run.x[variable])
    total = zero_like(counts[0])
    for block in range(len(counts)):
        total += counts[block]
    diffusion.findings.total[variable] = lane_sum(total)
    return bool(diffusion_costs(diffusion, variable, lane_sum(total), length)[0] < bulk)


@inline
def _walk(diffusion: Diffusion, variable: int, length: float) -> float:
    walk, rate = diffusion.walk, diffusion.coupling.top_rate[variable]
    if diffusion.findings.total[variable] == 0.0:
        return length
    length /= ceil(rate * length / LONGEST_WALK + 1e-300)
    set_mean_hops(walk, rate * length)
    walk.variable = variable
    for collecting in range(2):
        walk.collecting = collecting
        share_out(diffusion.leader, WALK)
    return length


@inline
def _flow(diffusion: Diffusion, variable: int, length: float) -> float:
    flow = diffusion.flow
    steps, flow.order = bulk_steps(diffusion, variable, length)
    taken = int(min(steps, _STEPS_BETWEEN_PAUSES))
    flow.variable, flow.counted = variable, diffusion.coupling.counted[variable]
    flow.step, flow.rounds = length / steps, taken * flow.order
    for round_ in range(flow.rounds + 1):
        flow.round = round_
        share_out(diffusion.leader, FLOW)
    return length if taken == steps else taken * flow.step


@inline
def fall_behind(diffusion: Diffusion, length: float) -> None:
    """Add to the time that every species has yet to diffuse for."""
    for k in range(len(diffusion.owed)):
        diffusion.owed[k] += length


@kernel
def catch_up(diffusion: Diffusion) -> int:
    """Diffuse for the time that is owed, and return a status."""
    run, leader = diffusion.run, diffusion.leader
    for k in range(len(diffusion.owed)):
        variable = run.tables.mobile[k]
        while diffusion.owed[k] > 0.0:
            if run.paused:
                return PAUSED
            walks = _walks(diffusion, variable, diffusion.owed[k])
            if not (leader.walk.function if walks else leader.flow.function):
                diffusion.wanted = WALK if walks else FLOW
                return WANTS_PYTHON
            if walks:
                diffusion.owed[k] -= _walk(diffusion, variable, diffusion.owed[k])
            else:
                diffusion.owed[k] -= _flow(diffusion, variable, diffusion.owed[k])
    return REACHED
