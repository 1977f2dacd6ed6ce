"""Step control: every limit that follows from the tolerance, with its reason."""

import math

from sbml_spla.codegen.jit import Floats, Struct, inline
from sbml_spla.codegen.jit.arithmetic import larger, sqrt
from sbml_spla.codegen.jit.lanes import Real

_LARGEST_EPSILON = 0.3  # beyond it a leap often takes a count below 0
WORST_SHARE = 0.25  # the worst subvolume may err four times as much as the rest, since diffusion spreads its error


class StepControl(Struct):
    """See `step_control`."""

    stateful = False
    tolerance: float
    root: float
    epsilon: float
    scarce_count: float
    window_growth: float
    bulk_hops: Floats
    bulk_growth: Floats
    local_error: float
    ignored_noise: float
    ignored_firings: float
    missed_variance: float
    slab_variation: float


def step_control(tolerance: float) -> StepControl:
    """Return the limits that keep the relative error in a mean within `tolerance`."""
    root = math.sqrt(tolerance)
    return StepControl(
        tolerance=tolerance,
        # The relative change that a second-order scheme may make in one step.
        root=root,
        # That of a propensity in a leap, which then errs by about ε²/6.
        epsilon=min(root, _LARGEST_EPSILON),
        # Under this count, three firings are more than one leap may make.
        scarce_count=3.0 / root,
        # The part by which a count may grow in a window before the next windows shorten.
        window_growth=min(3.0 * root, 0.5),
        # Bulk diffusion of order m errs by z^m / (m + 1)! of what a step does. With z the hops in a step, that may be
        # 1.5 tolerances, since the steepest profiles do not last. But molecules that a fast buffer lets go spread from
        # a point each time, in windows so short that they take order 1: that must be within half the tolerance.
        bulk_hops=[min(z, 1.0) for z in (tolerance, math.sqrt(9.0 * tolerance), (36.0 * tolerance) ** (1 / 3))],
        # Ahead of a front z is about the growth in a step, and the error lasts: it may be a quarter of the tolerance.
        bulk_growth=[0.5 * tolerance, math.sqrt(1.5 * tolerance), (6.0 * tolerance) ** (1 / 3)],
        # The relative error of one implicit step. Some thirty of them add up before the system forgets.
        local_error=0.03 * tolerance,
        # The part of a count's Poisson noise beside which an implicit step's error is not seen.
        ignored_noise=tolerance * 2.0,
        # The firings of a slow channel that an implicit step may get wrong, however small its rate.
        ignored_firings=0.1 * tolerance,
        # The excess over Poisson variance that a block may miss in its slowest mode. A region's standard deviation,
        # which faster modes share in, is then off by under half of that.
        missed_variance=2.0 * root,
        # The relative step in a concentration between a slab's halves. Interpolating errs by an eighth of its square.
        slab_variation=3.0 * root,
    )


@inline
def window_pace(reaction: Real, hop: Real, tolerance: Real) -> Real:
    """1/Δ such that φ(ρΔ) φ(hΔ) is `tolerance`, as `survey` explains; 0 if no window errs that much."""
    both, product = reaction + hop, reaction * hop * larger(1.0 / tolerance - 1.0, 0.0)
    return larger(2.0 * product / (both + sqrt(both * both + 4.0 * product)), 0.0)
