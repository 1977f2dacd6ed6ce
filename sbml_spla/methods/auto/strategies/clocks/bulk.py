"""Bulk diffusion in place of a jump. Its cost follows neither the molecules nor the width of a ladder's rows."""

from sbml_spla.codegen.jit import Call, Struct, Words2, call, entry
from sbml_spla.engine.random.streams import open_stream, random_bits
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.strategies.clocks.plan import Plan
from sbml_spla.methods.auto.strategies.clocks.schedule import Schedule


class BulkMover(Struct):
    """The argument of `move_in_bulk`."""

    stateful = False
    plan: Plan
    schedule: Schedule
    streams: Words2  # per chunk; they are opened from the run's own each time, and so hold no state
    move: Call


@entry
def move_in_bulk(mover: BulkMover) -> int:
    """Move `schedule.variable` by `schedule.hops`."""
    plan, schedule, move = mover.plan, mover.schedule, mover.plan.move
    seed = random_bits(plan.run.stream)
    for chunk in range(len(mover.streams)):
        open_stream(mover.streams[chunk], seed, 0, chunk)
    move.variable, move.length = schedule.variable, schedule.hops / plan.laws.hop_rate[schedule.variable]
    move.molecules = plan.total[schedule.variable]
    call(plan.price_bulk)
    schedule.spent += costs.JUMP + move.cost
    while move.length > 0.0:
        call(mover.move)
        move.length -= move.covered
    return 0
