"""Clocks as a strategy: for molecules that hop far more often than they react, where firings are not too many."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Call, Floats, Struct, aligned_zeros, call, entry
from sbml_spla.codegen.jit.lanes import WIDTH
from sbml_spla.codegen.program import evaluation_cost
from sbml_spla.engine.events.switches import changes_continuously
from sbml_spla.engine.random.samplers import new_waits
from sbml_spla.engine.random.streams import new_streams
from sbml_spla.engine.state.run import WANTS_PYTHON
from sbml_spla.engine.state.tables import site_length
from sbml_spla.engine.transport.alias import alias_table_of
from sbml_spla.engine.transport.jumps import LEVELS, MOST_SUBVOLUMES, ladders_of, reaches_of
from sbml_spla.engine.transport.stencils import stencils_of
from sbml_spla.errors import ModelError
from sbml_spla.methods.auto.features import Feature
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.selection.coupling import coupling_of
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategies.clocks.bulk import BulkMover, move_in_bulk
from sbml_spla.methods.auto.strategies.clocks.jumping import MOST_BY_ALIAS, STROKE, Jumper, jump_species
from sbml_spla.methods.auto.strategies.clocks.laws import Laws, factored, laws_of
from sbml_spla.methods.auto.strategies.clocks.loop import advance_clocks
from sbml_spla.methods.auto.strategies.clocks.plan import Plan, make_plan
from sbml_spla.methods.auto.strategies.clocks.schedule import Schedule
from sbml_spla.methods.auto.strategies.clocks.sensing import bind_sensing
from sbml_spla.methods.auto.strategies.clocks.state import Clocks, DrawnAttempts, haunted_places
from sbml_spla.methods.auto.strategies.clocks.urn import new_urn
from sbml_spla.methods.auto.strategies.diffusion.bulk import BulkScheme
from sbml_spla.methods.auto.strategies.diffusion.scheme import Move
from sbml_spla.methods.auto.strategies.exact.legs import ExactStrategy
from sbml_spla.methods.auto.strategy import Context, Estimate

_DRAWN = 32 * WIDTH  # random numbers at a time, for hops
# No plan is made for a run with less ahead of it than so many nanoseconds, which would not repay the making of the
# tables, and so many plans, so that one which is not taken up slows it little.
_WORTH_PLANNING, _PLANS = 1e7, 10.0
_AS_DEAR_AS_BULK = 20.0  # molecules in a subvolume that hop one by one


class _Price(Struct):
    stateful = False
    findings: Findings
    estimate: Estimate
    hop_costs: Floats  # per variable, the least for a molecule and a unit of time; empty where species can jump
    most_hopping: float  # molecules of one species, which cost about as much as any number in bulk
    worth: float  # what the rest of a run must cost to be planned
    prepared: int
    plan: Call  # sets the cost; its function is 0 if the laws cannot be bounded


@entry
def _price_clocks(price: _Price) -> int:
    """A plan costs about as much as a survey, and so is made only if the firings alone leave it a chance."""
    estimate, findings = price.estimate, price.findings
    least = findings.firings * (costs.THINNED_FIRING + costs.ATTEMPT)
    for variable in range(len(price.hop_costs)):
        least += price.hop_costs[variable] * min(findings.total[variable], price.most_hopping)
    estimate.cost = math.inf
    if not estimate.current and (least > estimate.least or estimate.least * estimate.foreseen < price.worth):
        return 0
    if not price.prepared:
        return WANTS_PYTHON
    return call(price.plan) if price.plan.function else 0


class _PlanPrice(Struct):
    stateful = False
    findings: Findings
    estimate: Estimate
    plan: Plan
    make_plan: Call
    ladder_cost: float


@entry
def _price_plan(price: _PlanPrice) -> int:
    estimate, plan = price.estimate, price.plan
    plan.age = 0.0 if estimate.starting else plan.run.time - plan.disturbed
    plan.span = estimate.span
    call(price.make_plan)
    estimate.cost = price.findings.firings * costs.THINNED_FIRING + plan.cost
    if estimate.starting:
        estimate.cost += (plan.start_cost + costs.SURVEY) / estimate.span
    if plan.jumping and not estimate.current:
        estimate.cost += price.ladder_cost / estimate.ahead
    return 0


def _new_plan(context: Context, laws: Laws, bulk: BulkScheme) -> Plan:
    system, tables = context.system, context.run.tables
    program, operators = factored(system.network).general_program, len(system.transport.hops)
    reaches = reaches_of(system) if system.subvolumes <= MOST_SUBVOLUMES else []
    return Plan(
        run=context.run,
        laws=laws,
        tolerance=context.control.tolerance,
        evaluator=program.evaluator(system.constants),
        evaluation=costs.COEFFICIENTS + evaluation_cost(program),
        values=np.zeros(site_length(system)),
        levels=[reach.levels for reach in reaches] or np.zeros(operators),
        on_grid=stencils_of(system).first >= 0,
        widths=np.reshape([reach.widths for reach in reaches], (-1, LEVELS)),
        sums=aligned_zeros((4, tables.variables * WIDTH)),
        move=bulk.move,
        price_bulk=bulk.price(),
        coefficients=aligned_zeros((program.tape.outputs, context.run.x.shape[1])),
        strength=np.zeros(tables.channels),
        cap=np.zeros(2 * tables.variables),
        **Plan.scratch(tables.variables, "mode", "is_busy", "is_compact", "in_bulk"),
        **Plan.scratch(tables.variables, "total", "room", "flux", "interval", "closing"),
    )


class SpeciesClocks(ExactStrategy):
    """Reactions fire one by one. A scarce species hops, and an abundant one is redistributed now and then."""

    name = "clocks"
    senses = True
    features = Feature.STIMULI | Feature.HANDOVER | Feature.STOP | Feature.FIRINGS | Feature.DRIFT | Feature.NEIGHBOURS
    stretch = 60

    @cached_property
    def _bulk(self) -> BulkScheme:
        return BulkScheme(self.context, Move())

    @cached_property
    def _plan(self) -> Plan | None:
        laws = laws_of(self.context.system)
        return None if laws is None else _new_plan(self.context, laws, self._bulk)

    @classmethod
    def supports(cls, context: Context) -> bool:
        """Whole molecules must be all that moves, and only firings and events may change a law.

        Hops are not watched, so no trigger may read a single subvolume.
        """
        network, tables = context.system.network, context.run.tables
        return (
            len(tables.mobile) > 0
            and bool(network.counted[tables.mobile].all())
            and tables.sites == tables.subvolumes
            and not tables.irregular.any()
            and not any(event.local for event in network.events)
            and not changes_continuously(network)
        )

    def price(self) -> Call:
        """Return the call that sets the cost."""
        context = self.context
        self._price = _Price(findings=context.findings, estimate=context.estimate, plan=Call())
        if context.system.subvolumes > MOST_SUBVOLUMES:
            self._price.hop_costs = costs.GRID_HOP * coupling_of(context.system).top_rate
            self._price.most_hopping = _AS_DEAR_AS_BULK * context.system.subvolumes
        planning = context.system.subvolumes * costs.costs_of(context.system.network).firing
        self._price.worth = _WORTH_PLANNING + _PLANS * planning
        return _price_clocks.bind(self._price)

    def prepare(self) -> None:
        """Take the laws apart, and compile the planning."""
        context, plan, self._price.prepared = self.context, self._plan, 1
        if plan is None:
            return
        entries = sum(widths[:levels].max(initial=0) for widths, levels in zip(plan.widths, plan.levels, strict=False))
        price = _PlanPrice(
            findings=context.findings, estimate=context.estimate, plan=plan, make_plan=make_plan.bind(plan)
        )
        price.ladder_cost = costs.LADDER_ENTRY * entries * context.system.subvolumes
        self._price.plan = _price_plan.bind(price)

    def sampler(self) -> Call:
        """Return the call that advances the run."""
        run, plan, variables = self.context.run, self._plan, self.context.run.tables.variables
        if plan is None:  # its price was infinite, so no other strategy was on offer
            raise ModelError(f"{self.context.system.name}: {self.name} cannot simulate this model.")
        clocks = Clocks(
            run=run,
            laws=plan.laws,
            alias=alias_table_of(self.context.system),
            stencils=stencils_of(self.context.system),
            haunted=np.zeros((variables, haunted_places(run.tables.subvolumes)), np.uint8),
            compact=np.zeros((variables, run.tables.subvolumes), np.uint8),
            drawn=aligned_zeros(_DRAWN),
            findings=self.context.findings,
            plan=plan,
            replan=make_plan.bind(plan),
            schedule=Schedule(**Schedule.scratch(variables, "moved", "due", "planned_hops", "credit")),
            jump=Call(),
            bulk=Call(),
            position=np.zeros(0),
            first=np.zeros(variables + 1),
            ghosts=np.zeros(run.x.size, np.uint32),
            hops=new_urn(variables),
            attempts=new_urn(run.tables.channels),
            next_attempts=DrawnAttempts(**DrawnAttempts.scratch(WIDTH, "channel", "place", "threshold")),
            owner=np.zeros(run.tables.channels),
            waits=new_waits(),
            normals=aligned_zeros(WIDTH),
            **bind_sensing(run),
            **Clocks.scratch(_DRAWN, "left", "reached", "mover", "picked", "direction"),
            **Clocks.scratch(variables, "size", "owed", "busy", "candidates"),
        )
        return advance_clocks.bind(clocks)

    def attend(self) -> None:
        """Bind what moves species, give the lists more room, or assemble a program that was interpreted for long."""
        clocks, system = self.state, self.context.system
        if clocks.plan.jumping and not clocks.jump.function:
            jumper = Jumper(run=clocks.run, schedule=clocks.schedule, ladders=ladders_of(system))
            jumper.arrivals, jumper.lanes = aligned_zeros(clocks.run.x.shape[1]), aligned_zeros(WIDTH)
            jumper.rows, jumper.drawn = np.zeros(MOST_BY_ALIAS + STROKE, np.int64), aligned_zeros(MOST_BY_ALIAS)
            jumper.tolerance = clocks.plan.tolerance
            clocks.jump = jump_species.bind(jumper)
        if clocks.plan.bulky and not clocks.bulk.function:
            streams = new_streams(self.context.pool.chunks)
            mover = BulkMover(plan=clocks.plan, schedule=clocks.schedule, streams=streams)
            mover.move = self._bulk.bind(streams)
            clocks.bulk = move_in_bulk.bind(mover)
        if clocks.first[-1] > len(clocks.position):
            clocks.position = np.zeros(2 * clocks.first[-1], np.uint32)
        factored(system.network).general_program.assemble(clocks.plan.evaluator, lanes=False)

    def restore(self, bound: Call, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot, whose leg may need what moves species."""
        super().restore(bound, snapshot)
        self.attend()
