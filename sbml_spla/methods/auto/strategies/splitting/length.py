"""The length of a window, and what windows are expected to cost."""

from sbml_spla.codegen.jit import Struct, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil
from sbml_spla.engine.random.samplers import logarithm
from sbml_spla.engine.state.run import Run, leap_end, next_output
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.selection import costs
from sbml_spla.methods.auto.selection.findings import Findings
from sbml_spla.methods.auto.strategies.diffusion.schedule import Diffusion, cheapest_scheme
from sbml_spla.methods.auto.strategy import Estimate

_HOPED_STEPS = 100.0  # an implicit step costs about this many leaps, and may stand for any number of scarce firings
_FEWEST_LEAPS = 3.0  # of a busy site in a window, which starts and ends with a short one
_FACE_FIRINGS = 3.0  # the cost of visiting a face, which is never in lanes
_DEARER_FIRING = 2.0  # what a firing costs more in a window than alone, for the classes that are sorted around it

# After a disturbance the survey knows least, so the first window is as short as the fastest turnover asks, though no
# less than this part of a full one. Later ones then lengthen by this factor.
_FIRST_PART, LENGTHENING = 0.02, 1.3
_RISING_WINDOWS = 3.0  # about how many that adds, for each factor of e
_MOST_GROWTH = 2.5  # of a species that makes more of itself, in a window and in units of √tolerance: a front's speed
# Before an output, a window is √tolerance times this times the time left, so that its error has died away by then.
_CLOSING = 1.4
# The last windows are no shorter than so many times √tolerance full ones. An even state hides what the last half step
# of diffusion leaves undone, and one with a nearly empty subvolume shows it.
_LAST_IF_EVEN, _LAST_IF_UNEVEN = 3.0, 0.2


class WindowPrice(Struct):
    """The argument of `price_windows`. The costs are those of one site."""

    stateful = False
    control: StepControl
    estimate: Estimate
    diffusion: Diffusion
    visit: float
    firing: float
    leap: float


@inline
def first_limit(findings: Findings, control: StepControl) -> float:
    """The length of the first window."""
    return max(control.root / findings.fastest, _FIRST_PART * findings.window)


@inline
def window_end(run: Run, findings: Findings, control: StepControl, limit: float) -> float:
    """Windows shorten towards an output, so that the last half step of diffusion leaves the fastest species right."""
    end, root = leap_end(run), control.root
    if not findings.surveyed:
        return end
    length = min(findings.window, limit, _MOST_GROWTH * root / findings.growth, run.sensed_for)
    length = min(length, max(findings.first_longest, run.time - run.start))
    shortest = (_LAST_IF_EVEN if findings.even else _LAST_IF_UNEVEN) * length
    length = min(length, root * max(_CLOSING * (next_output(run) - run.time) + 1.0 / findings.fastest, shortest))
    windows = ceil((end - run.time) / length - 1e-6)
    return end if windows <= 1.0 else run.time + max((end - run.time) / windows, 1e-15 * run.time)


@kernel
def _mean_window(price: WindowPrice) -> float:
    """Over the time to the next output, with the short windows before that, and those with which windows start."""
    findings, root, span = price.diffusion.findings, price.control.root, price.estimate.span
    longest = min(findings.window, span, price.estimate.longest, price.diffusion.run.sensed_for)
    last = root * max(1.0 / findings.fastest, (_LAST_IF_EVEN if findings.even else _LAST_IF_UNEVEN) * longest)
    first = first_limit(findings, price.control) if price.estimate.starting else longest
    closing = logarithm(max(min(longest, _CLOSING * root * span) / last, 1.0)) / (_CLOSING * root)
    rising = _RISING_WINDOWS * logarithm(max(longest / max(first, 1e-9 * longest), 1.0))
    return span / (span / longest + closing + rising)


@entry
def price_windows(price: WindowPrice) -> int:
    """On the hope that fast reactions can be leapt or averaged over wherever their species are plentiful."""
    tables, findings, length = price.diffusion.run.tables, price.diffusion.findings, _mean_window(price)
    cost = costs.WINDOW + tables.subvolumes * price.visit
    cost += (tables.sites - tables.subvolumes) * _FACE_FIRINGS * price.firing
    leaps = min(findings.scarce_firings * length, _HOPED_STEPS * tables.sites) + _FEWEST_LEAPS * tables.sites
    cost += min(_DEARER_FIRING * findings.firings * length * price.firing, leaps * price.leap)
    for k in range(len(tables.mobile)):
        _, moving = cheapest_scheme(price.diffusion, tables.mobile[k], length)
        cost += moving
    price.estimate.cost = (cost + len(tables.mobile) * costs.DIFFUSED_SPECIES) / length
    return 0
