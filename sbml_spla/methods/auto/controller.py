"""The state of the loop of `auto`."""

from sbml_spla.codegen.jit import Call, Floats, Ints, Struct, Words2
from sbml_spla.methods.auto.crew import Hand
from sbml_spla.methods.auto.diffusion import Diffusion
from sbml_spla.methods.auto.mass_action import MassActionTable
from sbml_spla.methods.auto.survey import Findings
from sbml_spla.methods.auto.window import SiteMemory, Window
from sbml_spla.methods.run import Run
from sbml_spla.methods.trace import Trace

WINDOWS, QUEUE, PARTICLES = range(3)  # ways
# Stages. A stage that returns early is entered again.
PLANNING, DIFFUSING, REACTING, CLOSING, EXACT = range(5)


class Controller(Struct):
    """The argument of `advance_auto`."""

    run: Run
    leader: Hand
    streams: Words2
    window: Window
    memory: SiteMemory
    diffusion: Diffusion
    findings: Findings
    laws: MassActionTable
    trace: Trace
    survey: Call  # its function is 0 where sites do not interact and no trigger is watched: there is nothing to choose
    classify: Call
    queue: Call  # these two have a function of 0 until they are first chosen
    particles: Call
    tolerance: float
    until: float
    visit_cost: float
    firing_cost: float
    leap_cost: float  # of one site
    queue_cost: float  # per event; infinite if that sampler is not to be used
    ruled: int  # there are rate rules
    caps: Floats  # scratch
    lazy: Ints  # scratch

    stage: int
    way: int
    restart: int  # the exact sampler's own view of the state is out of date
    unsurveyed: int  # windows until the next survey
    interval: int  # windows between surveys
    limit: float  # on the window, from how much counts have grown in the last ones
    faces_turn: int  # which of the subvolumes and the faces are reacting
    leg_start: float
    leg_steps: int
