"""The Python side of `auto`, which builds and compiles each part when a run first asks for it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Call, aligned_zeros
from sbml_spla.methods.auto import costs
from sbml_spla.methods.auto.bulk import Flow, Flower, edges_of, flow_chunk, make_room
from sbml_spla.methods.auto.classes import Classifier, classify
from sbml_spla.methods.auto.controller import EXACT, PARTICLES, QUEUE, Controller
from sbml_spla.methods.auto.coupling import coupling_of
from sbml_spla.methods.auto.crew import FLOW, REACT, WALK, assisting, count_chunks, new_hands
from sbml_spla.methods.auto.diffusion import Diffusion
from sbml_spla.methods.auto.doors import doors_of
from sbml_spla.methods.auto.leap import new_leaper
from sbml_spla.methods.auto.loop import advance_auto
from sbml_spla.methods.auto.mass_action import mass_action_of
from sbml_spla.methods.auto.molecules import new_particles
from sbml_spla.methods.auto.particles import advance_particles
from sbml_spla.methods.auto.reactions import react_chunk
from sbml_spla.methods.auto.reactor import new_reactor
from sbml_spla.methods.auto.survey import Findings, new_survey, survey_state
from sbml_spla.methods.auto.walk import new_walk, new_walker, walk_chunk
from sbml_spla.methods.auto.window import new_memory, new_window
from sbml_spla.methods.events.switches import flows
from sbml_spla.methods.nsm.sampler import Sampler, bind_sampler
from sbml_spla.methods.protocol import Plan
from sbml_spla.methods.simulator import CompiledSimulator, new_run
from sbml_spla.methods.streams import new_streams
from sbml_spla.methods.tables import channel_program
from sbml_spla.methods.trace import new_trace
from sbml_spla.system.system import System


class AutoSimulator(CompiledSimulator):
    """A `Simulator` of `Auto`."""

    def __init__(self, system: System, plan: Plan, tolerance: float, threads: int) -> None:
        run, chunks, network = new_run(system, plan), count_chunks(system.subvolumes), system.network
        self._hands, self._tolerance, self.trace = new_hands(chunks, threads), tolerance, new_trace(system, plan)
        streams, window, memory = new_streams(chunks + 1), new_window(system, chunks), new_memory(system)
        for hand in self._hands:
            shared: dict[str, Any] = {
                "run": run,
                "ticket": hand.ticket,
                "window": window,
                "memory": memory,
                "streams": streams,
            }
            hand.react = react_chunk.bind(new_reactor(system, tolerance, **shared))
            hand.flow = hand.walk = Call()

        survey, findings, mobile = Call(), Findings(window=np.inf), run.tables.mobile
        if len(mobile) or len(system.home) or run.watching:
            survey = survey_state.bind(new_survey(system, run, tolerance))
            findings = survey.argument.findings
        classifier = Call()
        if plan.diagnostics:
            leaper = new_leaper(system, tolerance, lanes=False)
            classifier = classify.bind(
                Classifier(run=run, trace=self.trace, window=window, memory=memory, leaper=leaper)
            )
        diffusion = Diffusion(
            run=run,
            leader=self._hands[0],
            coupling=coupling_of(system),
            findings=findings,
            flow=Flow(),
            walk=new_walk(),
            tolerance=tolerance,
            owed=np.zeros(len(mobile)),
        )
        cost, reactor = costs.costs_of(network), self._hands[0].react.argument
        self._controller = Controller(
            run=run,
            leader=self._hands[0],
            streams=streams,
            window=window,
            memory=memory,
            diffusion=diffusion,
            findings=findings,
            laws=mass_action_of(system),
            trace=self.trace,
            survey=survey,
            classify=classifier,
            queue=Call(),
            particles=Call(),
            tolerance=tolerance,
            until=plan.times[-1],
            visit_cost=cost.visit if reactor.in_lanes else (30 if reactor.errand.always else 3) * cost.firing,
            leap_cost=cost.leap / (4 if reactor.in_lanes else 1),
            firing_cost=cost.firing,
            # The exact sampler of rate rules is explicit, and so may be stiff.
            queue_cost=np.inf
            if network.rate_rules
            else (costs.QUEUED_EVENT + cost.firing) * (15 if flows(network) else 1),
            ruled=bool(network.rate_rules),
            caps=np.zeros(len(network.variables)),
            lazy=np.zeros(len(network.variables)),
        )
        super().__init__(system, plan, run, advance_auto.bind(self._controller))

    def fill(self, frames: NDArray[np.float64], steps: NDArray[np.int64]) -> int:
        """Write the next frames, and return how many."""
        with assisting(self._hands[1:]):
            return super().fill(frames, steps)

    def attend(self) -> None:
        """Bind the part that is missing, or assemble a program that has been interpreted for long."""
        controller = self._controller
        if controller.stage == EXACT and not controller.diffusion.owed.any():
            sampler = self._sampler(controller.way)
            if isinstance(sampler.argument, Sampler):
                channel_program(self.system.network).assemble(sampler.argument.evaluator, lanes=False)
            elif controller.way == PARTICLES and sampler.argument.room > len(sampler.argument.position):
                sampler.argument.position = np.zeros(2 * sampler.argument.room, np.uint32)
                sampler.argument.moved = np.zeros(2 * sampler.argument.room)
        else:
            {REACT: self._attend_reactors, FLOW: self._bind_flow, WALK: self._bind_walk}[controller.diffusion.wanted]()

    def _sampler(self, way: int) -> Any:
        controller, bind = self._controller, bind_sampler
        if way == PARTICLES and not controller.particles.function:
            controller.particles = advance_particles.bind(new_particles(self.system, self.run))
        if way == QUEUE and not controller.queue.function:
            if flows(self.system.network):
                from sbml_spla.methods.flow.sampler import bind_flow_sampler as bind
            controller.queue = bind(self.system, self.run)
        return controller.queue if way == QUEUE else controller.particles

    def _attend_reactors(self) -> None:
        for hand in self._hands:
            channel_program(self.system.network).assemble(hand.react.argument.single.propensities, lanes=False)
        self._bind_implicit()

    def _bind_implicit(self) -> None:
        from sbml_spla.methods.auto.stiff.rosenbrock import assemble_programs
        from sbml_spla.methods.auto.stiff.state import new_stiff
        from sbml_spla.methods.auto.stiff.step import implicit_step

        for name in ("errand", "block_errand"):
            errands = [getattr(hand.react.argument, name) for hand in self._hands]
            if any(errand.wanted for errand in errands):
                for errand in errands:
                    stiff = new_stiff(self.system, self._tolerance, errand, self._controller.memory)
                    errand.step, errand.wanted = implicit_step.bind(stiff), 0
            for errand in errands:
                if errand.step.function:
                    assemble_programs(self.system, errand.step.argument.integrator)

    def _bind_flow(self) -> None:
        flow, edges, streams = self._controller.diffusion.flow, edges_of(self.system), self._controller.streams
        make_room(flow, self.system)
        for hand in self._hands:
            hand.flow = flow_chunk.bind(
                Flower(run=self.run, ticket=hand.ticket, edges=edges, flow=flow, streams=streams)
            )

    def _bind_walk(self) -> None:
        walk, doors, streams = self._controller.diffusion.walk, doors_of(self.system), self._controller.streams
        walk.arrivals = aligned_zeros((len(self._hands), self.run.x.shape[1]))
        for hand in self._hands:
            hand.walk = walk_chunk.bind(new_walker(self.run, hand.ticket, doors, walk, streams))

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that `restore` needs."""
        state, controller = super().snapshot(), self._controller
        sampler = controller.queue if controller.way == QUEUE else controller.particles
        if controller.way in (QUEUE, PARTICLES) and sampler.function:
            state |= {f"exact.{name}": value for name, value in sampler.argument.snapshot().items()}
        return state

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot."""
        exact = {name.removeprefix("exact."): value for name, value in snapshot.items() if name.startswith("exact.")}
        if exact:
            self._sampler(int(snapshot["way"])).argument.restore(exact)
        super().restore(snapshot)
