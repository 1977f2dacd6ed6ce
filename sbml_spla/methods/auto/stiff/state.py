"""What the implicit step works on."""

import numpy as np

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct
from sbml_spla.methods.auto.costs import costs_of
from sbml_spla.methods.auto.leap import leap_epsilon
from sbml_spla.methods.auto.stiff.equations import derive
from sbml_spla.methods.auto.stiff.lattice import Lattice, new_lattice
from sbml_spla.methods.auto.stiff.rosenbrock import Integrator, new_integrator
from sbml_spla.methods.auto.window import Errand, SiteMemory
from sbml_spla.methods.tables import Tables, site_length, tables_of
from sbml_spla.system.system import System


class Stiff(Struct):
    """One thread's tables and scratch space. The buffers are per unknown unless they say otherwise."""

    stateful = False
    tables: Tables
    errand: Errand
    memory: SiteMemory
    integrator: Integrator
    lattice: Lattice
    tolerance: float
    epsilon: float
    cost: float  # of one step, in single firings
    leap_cost: float
    placed: Ints  # per flow: it takes place at this site
    promoted: Ints  # per channel: it is fast although its rate at the start is low
    smooth: Ints  # a fast flow changes it
    decisive: Ints  # it is not smooth, and one molecule of it makes a difference to a fast flow
    relaxation: Floats  # the rate at which fast flows undo a change in it
    turnover: Floats
    spread: Floats
    middle: Floats
    jump: Floats  # the slow channels' change; as long as a site
    last_jump: Floats  # that of the firing that ended the step early
    hazards: Floats2  # per flow, at the middle and at the end
    firings: Floats  # per flow


def new_stiff(system: System, tolerance: float, errand: Errand, memory: SiteMemory) -> Stiff:
    """Return the struct for one thread, and give `memory` room for the residuals."""
    integrator, lattice, derived = new_integrator(system), new_lattice(system), derive(system.network)
    unknowns, flows, costs = len(integrator.y), len(integrator.rates), costs_of(system.network)
    if not memory.residual.size:
        memory.residual = np.zeros((system.sites, len(lattice.whole)))
        memory.scale = np.zeros((system.subvolumes, len(system.network.rate_rules)))
    nanoseconds = 400 + 8 * costs.evaluation + 20 * (len(integrator.matrix) + len(integrator.slopes) + flows)
    return Stiff(
        tables=tables_of(system),
        errand=errand,
        memory=memory,
        integrator=integrator,
        lattice=lattice,
        tolerance=tolerance,
        epsilon=leap_epsilon(tolerance),
        cost=(nanoseconds + derived.factor_work) / costs.firing,
        leap_cost=costs.leap / costs.firing,
        hazards=np.zeros((2, flows)),
        **{name: np.zeros(flows) for name in ("placed", "promoted", "firings")},
        **{name: np.zeros(site_length(system)) for name in ("jump", "last_jump")},
        **{name: np.zeros(unknowns) for name in ("smooth", "decisive", "relaxation", "turnover", "spread", "middle")},
    )
