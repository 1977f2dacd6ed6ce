"""Implicit steps of the flat form as a strategy."""

import numpy as np

from sbml_spla.codegen.jit import Call, aligned_zeros
from sbml_spla.codegen.jit.lanes import WIDTH
from sbml_spla.engine.state.tables import Tables
from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.features import Feature
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.strategies.implicit.flat.price import Account, FlatPrice, price_flat
from sbml_spla.methods.auto.strategies.reactions.laws import is_implicit_site
from sbml_spla.methods.auto.strategies.splitting.window import SiteMemory, StepRequest
from sbml_spla.methods.auto.strategy import Context, Strategy

# Beyond these the factors fill in, and a slow firing anywhere holds up too much else.
_MOST_SUBVOLUMES, _MOST_UNKNOWNS = 128, 2000
_ENTRIES_PER_PROCESS = 3.0  # its rate, its slopes and its part of the matrix
# The part of the rival's work that a failed trial may add to it. For one site the rival is exact firing, which these
# steps beat more often and by more.
_WASTE, _WASTE_OF_ONE_SITE = 0.02, 0.1
_MAKING = 10.0  # the flat form, in steps, for each of the first few subvolumes
_AROUND_STEP = 1000.0  # nanoseconds, of its part of the surveys and of the lengths that it tries in vain
_INTERPRETED = 1.0  # nanoseconds of an instruction
_SLOW_FIRING = 4.0  # nanoseconds for each channel, beside evaluating them


def _guess_step(tables: Tables, mobile: int) -> float:
    """The nanoseconds of a step. The band of the matrix is about that of a grid with as many edges a subvolume."""
    edges = np.array([np.ptp(tables.hop_start[row]) for row in tables.operator[tables.mobile]], np.int64)
    band = mobile * min((edges.max(initial=0) / (2 * tables.subvolumes)) ** 2, tables.subvolumes / 2)
    processes, moving = tables.sites * tables.channels + edges.sum(), mobile * tables.subvolumes
    entries = _ENTRIES_PER_PROCESS * processes + moving * band
    return float(_AROUND_STEP + costs.IMPLICIT_STEP + costs.IMPLICIT_ENTRY * entries + moving * band**2)


class FlatImplicit(Strategy):
    """Hops and reactions are integrated together. Its price goes by the others', so it follows its rivals."""

    name = "flat-implicit"
    senses = True
    features = Feature.STIMULI | Feature.HANDOVER | Feature.STOP | Feature.FIRINGS | Feature.DRIFT | Feature.NEIGHBOURS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._account = Account(waste=_WASTE_OF_ONE_SITE if context.system.sites == 1 else _WASTE)

    @classmethod
    def supports(cls, context: Context) -> bool:
        """There must be few subvolumes, and only whole molecules may move between them."""
        tables, variables = context.run.tables, context.system.network.variables
        small = tables.subvolumes <= _MOST_SUBVOLUMES and tables.subvolumes * tables.variables <= _MOST_UNKNOWNS
        counted = {variables[row].kind for row in tables.mobile} == {Kind.COUNT}
        return (small and counted) or is_implicit_site(context.system)

    def price(self) -> Call:
        """Return the call that sets the cost."""
        run = self.context.run
        step = _guess_step(run.tables, len(run.tables.mobile))
        making = _MAKING * step * min(run.tables.subvolumes, 4)
        return price_flat.bind(
            FlatPrice(run=run, estimate=self.context.estimate, account=self._account, step=step, making=making)
        )

    def bind(self) -> Call:
        """Return the call that takes steps."""
        from sbml_spla.methods.auto.strategies.implicit.flat.form import flat_form
        from sbml_spla.methods.auto.strategies.implicit.flat.loop import FlatSteps, advance_flat
        from sbml_spla.methods.auto.strategies.implicit.flat.sensing import new_sensing
        from sbml_spla.methods.auto.strategies.implicit.state import stiff_for
        from sbml_spla.methods.auto.strategies.implicit.step import implicit_step

        context, run = self.context, self.context.run
        shape, problem = flat_form(context.system)
        evaluation = _INTERPRETED * len(shape.derived.rates.tape.body)
        own = costs.costs_of(context.system.network)
        flat = costs.Costs(evaluation, own.firing, own.leap * context.system.subvolumes, own.lanes, own.visit)
        names = ("step", "cruise", "patience", "backoff", "vetted", "ceiling", "losses")
        memory = SiteMemory(**{name: aligned_zeros(WIDTH) for name in names}, residual=np.zeros((0, 0)))
        request = StepRequest(always=1, streams=run.stream[None], values=np.zeros(problem.site_length), left=[0.0])
        self._stiff = stiff_for(problem, flat, context.control, request, memory)
        steps = FlatSteps(
            run=run,
            trace=context.trace,
            account=self._account,
            memory=memory,
            stiff=self._stiff,
            step=implicit_step.bind(self._stiff),
            variable=shape.variable,
            subvolume=shape.subvolume,
            site=shape.site,
            step_cost=self._stiff.cost * own.firing + _AROUND_STEP,
            slow_cost=evaluation + _SLOW_FIRING * problem.tables.channels,
            edited=run.agenda is not None,
            sensing=new_sensing(run, context.system.network, self._stiff, shape),
        )
        return advance_flat.bind(steps)

    def attend(self) -> None:
        """Assemble the programs that have been interpreted for long."""
        from sbml_spla.methods.auto.strategies.implicit.solver.rosenbrock import assemble_programs

        assemble_programs(self._stiff.integrator)
