"""Whether a system can have blocks at all, and their division for the state that a run is in."""

from __future__ import annotations

import math
import threading

import numpy as np

from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.protocol import Plan
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.state.tables import tables_of, top_hop_rates
from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.strategies.coarse.division import Division
from sbml_spla.methods.auto.strategies.coarse.origin import Origin, UnsuitableError
from sbml_spla.methods.auto.strategies.coarse.partition.geometry import Geometry, geometry_of
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Pattern, field_patterns, state_patterns
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array
from sbml_spla.system.lumped import diffusing, lumped_laws_of
from sbml_spla.system.system import System

# Nanoseconds. Looking for patterns in a state solves on the graph for each species; pilot runs take far longer.
_LOOK, _LOOK_PER_COUNT = 5e6, 1500.0
_MODES_PER_SUBVOLUME, _MODES_PER_CUBED_VARIABLE = 1e4, 30.0
_PILOTS, _PILOTS_PER_VARIABLE, _PILOTS_PER_SUBVOLUME = 2e8, 2e7, 1e5
_FEWEST_HOPS = 4.0  # of the slowest species between two outputs, for it to mix in a block of a few subvolumes
_SLIGHT = 0.05  # the part by which edits may move a parameter before the slabs are chosen again
_REMEMBERED = 4  # divisions of one system's start


@per_object
def _obstacle(system: System) -> str | None:
    """Return what rules blocks out, whatever the state."""
    network, laws = system.network, lumped_laws_of(system)
    if any(event.local for event in network.events):
        return "each fires its own events"
    if (tables_of(system).change_output >= 0).any():
        return "a stoichiometry varies"
    if laws and not system.sensed:
        return 'lumped laws read the count in each of them ([laws] lumped = "literal")'
    if still := {row for law in laws for row in law.counts} - diffusing(system):
        return f"a lumped law reads {network.variables[min(still)].id}, which does not diffuse"
    return None if geometry_of(system) else "a species drifts"


@per_object
def _field_patterns(system: System) -> list[Pattern]:
    geometry = geometry_of(system)
    return field_patterns(system, geometry) if geometry else []


@per_object
def _start_patterns(system: System) -> list[Pattern]:
    geometry = geometry_of(system)
    return (
        state_patterns(system, geometry, system.initial, range(len(system.initial)), expected=True) if geometry else []
    )


class _Starts:
    """The divisions of a system's expected start, which all runs share, or the reasons against them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.known: dict[object, Division | UnsuitableError] = {}


@per_object
def _starts(system: System) -> _Starts:
    return _Starts()


class Planner:
    """Makes the divisions of one simulator's runs. Each method may raise `UnsuitableError`."""

    def __init__(self, system: System, control: StepControl, plan: Plan) -> None:
        self._system, self._control, self._plan = system, control, plan
        self.budget = math.inf
        """The nanoseconds that the next division may take."""
        self.cost = 0.0
        """What the last one was reckoned to take. It must not depend on what other runs have made already."""

    @property
    def _geometry(self) -> Geometry:
        geometry = geometry_of(self._system)
        assert geometry is not None
        return geometry

    def _spend(self, cost: float) -> None:
        self.cost += cost
        if self.cost > self.budget:
            raise UnsuitableError("choosing blocks would take longer than it could save")

    @staticmethod
    def look(state: Array) -> float:
        """Return the nanoseconds that it takes to look for patterns in a state."""
        return _LOOK + _LOOK_PER_COUNT * state.size

    def division(self, state: Array, run: Run, disturbed: float) -> Division:
        """Return the division for a run's state."""
        system, plan, self.cost = self._system, self._plan, 0.0
        if obstacle := _obstacle(system):
            raise UnsuitableError(obstacle, lasting=True)
        counted = system.network.counted
        expected = run.steps == 0 and bool((np.abs(state - system.initial) <= counted[:, None] * (1 - 1e-9)).all())
        outputs = tuple(time for time in plan.times if time > run.time)
        # Totals over the whole geometry do not show how the halves of a block differ.
        resolved = not plan.totals or bool(system.regions)
        end = min(plan.times[-1], run.agenda.clock.jump) if run.agenda else plan.times[-1]
        known = system.initial if expected else state.copy()
        origin = Origin(known, expected, run.time, end, disturbed, outputs, resolved, plan.times[-1] - run.start)
        rates, gap = top_hop_rates(tables_of(system)), np.diff(outputs).min(initial=origin.duration)
        slowest = rates[(rates > 0) & state.any(axis=1)].min(initial=math.inf)
        if slowest * gap < _FEWEST_HOPS and (resolved or self._weighs_places()):
            raise UnsuitableError("a species hardly moves between two outputs")
        self._spend(_LOOK if expected else self.look(state))
        variables, subvolumes = state.shape
        self._spend(_MODES_PER_SUBVOLUME * subvolumes + _MODES_PER_CUBED_VARIABLE * variables**3)
        patterns = self._patterns(origin)
        self._spend(bool(patterns) * (_PILOTS + _PILOTS_PER_VARIABLE * variables + _PILOTS_PER_SUBVOLUME * subvolumes))
        return self.division_of(origin, patterns)

    def _weighs_places(self) -> bool:
        """Whether something that is recorded as a total depends on where in their blocks the molecules are."""
        network, system = self._system.network, self._system
        plain = {variable.symbol: row for row, variable in enumerate(network.variables)}
        values = {observable.id: observable.value for observable in network.observables}
        rows = [(name, plain.get(values[name])) for name in self._plan.record if name in values]
        return len(rows) < len(self._plan.record) or any(
            row is None or (name in system.present and (system.present[name] != system.lives[row]).any())
            for name, row in rows
        )

    def _patterns(self, origin: Origin) -> list[Pattern]:
        if origin.expected:
            return [*_start_patterns(self._system), *_field_patterns(self._system)]
        in_state = state_patterns(self._system, self._geometry, origin.state, range(len(origin.state)), expected=False)
        return [*_field_patterns(self._system), *in_state]

    def division_of(self, origin: Origin, patterns: list[Pattern] | None = None) -> Division:
        """Return the division for an origin, whatever that costs."""

        def divide() -> Division:
            found = self._patterns(origin) if patterns is None else patterns
            # A copy, since what is remembered of a system must not keep it alive.
            return Division(System(**vars(self._system)), self._geometry, self._control, origin, found)

        if not origin.expected:
            return divide()
        starts, key = (
            _starts(self._system),
            (self._control.tolerance, origin.time, origin.end, origin.outputs, origin.resolved, origin.duration),
        )
        with starts.lock:
            if key not in starts.known:
                if len(starts.known) >= _REMEMBERED:
                    del starts.known[next(iter(starts.known))]
                try:
                    starts.known[key] = divide()
                except UnsuitableError as reason:
                    starts.known[key] = UnsuitableError(str(reason))
            known = starts.known[key]
        if isinstance(known, UnsuitableError):
            raise UnsuitableError(str(known))
        return known

    def survives(self, division: Division, before: Array, state: Array, run: Run) -> bool:
        """Whether a division still suits after an edit, which made `state` of the one `before`."""
        rows, origin = np.flatnonzero((state != before).any(axis=1)).tolist(), division.origin
        if division.profiles:
            drift = np.abs(state[rows] - origin.state[rows])
            held = all(self._system.network.variables[row].kind is Kind.HELD for row in rows)
            return run.time < origin.end and held and bool((drift <= _SLIGHT * np.abs(origin.state[rows])).all())
        # What an edit adds has no noise but its own, so a pattern shows far better in that than in the state.
        change = state - before
        kept = [
            row for row in rows if change[row].min() < 0 or self._system.network.variables[row].kind is not Kind.COUNT
        ]
        change[kept] = state[kept]
        return not state_patterns(self._system, self._geometry, change, rows, expected=False)
