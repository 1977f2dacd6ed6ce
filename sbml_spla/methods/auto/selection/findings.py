"""What the last survey of the state found."""

from sbml_spla.codegen.jit import Floats, Struct


class Findings(Struct):
    """Every strategy is priced from these."""

    surveyed: int  # 0 where sites do not interact and no trigger is watched: there is then nothing to choose
    lasting: int  # the windows for which the findings may yet be trusted
    disturbed: float  # when the state was last set from outside
    window: float
    first_longest: float  # a window may be no longer than this, or else than the run so far
    fastest: float  # the largest v ρ
    even: int  # no subvolume is, or is being made, much emptier than its neighbours
    growth: float  # the fastest rate at which a species makes more of itself
    front_growth: float  # the rate at which reactions multiply the molecules that run ahead of a front
    firings: float  # per time
    scarce_firings: float  # those that change a count too small to leap
    hops: float
    total: Floats  # per variable
    most: Floats
    hop_rate: Floats  # its mean leave rate over its molecules or over its reactions, whichever is higher
