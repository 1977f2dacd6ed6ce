"""Diffusion over a stretch of time, species by species, by whichever scheme is quickest for its numbers."""

import math
from collections.abc import Sequence

import numpy as np

from sbml_spla.codegen.jit import Floats, Ints, Struct, inline, kernel
from sbml_spla.codegen.jit.calls import Calls, call_number, is_bound
from sbml_spla.codegen.jit.lanes import any_lane, blocks, lane_sum, zero_like
from sbml_spla.engine.state.run import PAUSED, REACHED, WANTS_PYTHON, Run
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategies.diffusion.scheme import Move, Scheme
from sbml_spla.methods.auto.strategy import Context

NO_SCHEME = -1


class Diffusion(Struct):
    """What is still to be done, and what to do it with."""

    run: Run
    findings: Findings
    move: Move
    prices: Calls  # per scheme
    moves: Calls  # per scheme, bound when it is first chosen
    per_molecule: Ints  # per scheme
    owed: Floats  # per mobile species, the time by which it is behind
    wanted: int  # the scheme that Python is asked to bind, or NO_SCHEME


def new_diffusion(context: Context, kinds: Sequence[type[Scheme]]) -> tuple[Diffusion, list[Scheme]]:
    """Return the diffusion of a run, and its schemes."""
    move, mobile = Move(), len(context.run.tables.mobile)
    schemes = [kind(context, move) for kind in kinds if mobile and kind.supports(context)]
    prices = Calls(len(schemes))
    for number, scheme in enumerate(schemes):
        prices[number] = scheme.price()
    diffusion = Diffusion(
        run=context.run,
        findings=context.findings,
        move=move,
        prices=prices,
        moves=Calls(len(schemes)),
        per_molecule=[scheme.per_molecule for scheme in schemes],
        owed=np.zeros(mobile),
        wanted=NO_SCHEME,
    )
    return diffusion, schemes


@kernel
def cheapest_scheme(diffusion: Diffusion, variable: int, length: float) -> tuple[int, float]:
    """Return the quickest scheme for a species, and its cost. A tie goes to the first."""
    move, best, least = diffusion.move, 0, math.inf
    move.variable, move.molecules, move.length = variable, diffusion.findings.total[variable], length
    for scheme in range(len(diffusion.per_molecule)):
        call_number(diffusion.prices, scheme)
        if move.cost < least:
            best, least = scheme, move.cost
    return best, least


@inline
def _choose(diffusion: Diffusion, variable: int, length: float) -> int:
    scheme, _ = cheapest_scheme(diffusion, variable, length)
    if not diffusion.per_molecule[scheme]:
        return scheme
    # The survey's total may be out of date, and moving a huge number one by one would never end.
    counts = blocks(diffusion.run.x[variable])
    total = zero_like(counts[0])
    for block in range(len(counts)):
        total += counts[block]
    diffusion.findings.total[variable] = lane_sum(total)
    scheme, _ = cheapest_scheme(diffusion, variable, length)
    return scheme


@inline
def fall_behind(diffusion: Diffusion, length: float) -> None:
    """Add to the time that every species has yet to diffuse for."""
    for k in range(len(diffusion.owed)):
        diffusion.owed[k] += length


@inline
def _is_absent(run: Run, variable: int) -> bool:
    counts, block = blocks(run.x[variable]), 0
    while block < len(counts) and not any_lane(counts[block] != 0.0):
        block += 1
    return block == len(counts)


@kernel
def catch_up(diffusion: Diffusion) -> int:
    """Diffuse for the time that is owed, and return a status."""
    run = diffusion.run
    for k in range(len(diffusion.owed)):
        if _is_absent(run, run.tables.mobile[k]):
            diffusion.owed[k] = 0.0
        while diffusion.owed[k] > 0.0:
            if run.paused:
                return PAUSED
            scheme = _choose(diffusion, run.tables.mobile[k], diffusion.owed[k])
            if not is_bound(diffusion.moves, scheme):
                diffusion.wanted = scheme
                return WANTS_PYTHON
            call_number(diffusion.moves, scheme)
            diffusion.owed[k] -= diffusion.move.covered
    return REACHED
