"""A number of molecules and a duration with which a first run shows noise, and ends soon."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sbml_spla.report.poles import lowest_total, poles
from sbml_spla.report.preview import Preview, preview, probe_along
from sbml_spla.report.resolution import mobilities, turnovers
from sbml_spla.sbml.document import Dimension
from sbml_spla.system.limits import power_of_ten
from sbml_spla.system.scales import substance_unit

if TYPE_CHECKING:
    from sbml_spla.system.binding import Binding

# Totals of the most plentiful species at its peak, in this many subvolumes. A larger geometry gets more.
_SUBVOLUMES = 256
_FEWEST_MOLECULES = 1e3
_CHOSEN_MOLECULES = 3e5
_MOST_MOLECULES = 1e7
_COUNTABLE_MOLECULES = 1e14

_DIVISOR_MOLECULES = 1e3  # in a subvolume, of a species that a law divides by
_MOST_FIRINGS = 3e7
_MOST_HOPS = 1e3  # of one molecule
_MOST_GROWTH = 1e3


@dataclass(frozen=True)
class Budget:
    """The scale and duration of a first run."""

    molecules_per_unit: float
    literal: float
    """The scale that the model's units would give."""
    peak: float
    """The largest amount of any species during the run, in the model's units."""
    until: float


def choose_budget(binding: Binding, ratio: float, subvolumes: int) -> Budget:
    """Choose for a geometry of so many `subvolumes`, in which the literal scale is `ratio` times the binding's."""
    current = max((scale.molecules_per_unit for scale in binding.scales.values()), default=1.0)
    literal = current * ratio
    fewest = _fewest_molecules(binding, subvolumes)
    larger = max(1.0, subvolumes / _SUBVOLUMES)
    course = _course(binding)
    for shortened in range(3):
        peak, firings = _largest_total(binding, course) / current, _firings(binding, course) / current
        scale = _affordable_scale(literal, peak / larger, firings / larger, fewest / larger)
        if shortened == 2 or binding.settings.until or firings * scale <= 3 * _MOST_FIRINGS * larger:
            break
        course = preview(binding.system, power_of_ten(course.times[-1] / 10))
    divisors = [lowest_total(course, variable) / current for variable in poles(binding.system, course)]
    scarcest = min((amount for amount in divisors if amount > 0), default=math.inf)
    if scarcest * scale < _DIVISOR_MOLECULES * subvolumes / 10:
        scale = power_of_ten(min(_DIVISOR_MOLECULES * subvolumes / scarcest, _COUNTABLE_MOLECULES / peak))
    return Budget(scale, literal, peak, float(course.times[-1]) if course.complete else binding.settings.until or 1.0)


def is_affordable(molecules: float) -> bool:
    """Tell whether so many of the most plentiful species show noise in a first run, and let it end soon."""
    return _FEWEST_MOLECULES <= molecules <= _MOST_MOLECULES


def _fewest_molecules(binding: Binding, subvolumes: int) -> float:
    """A model in items means its counts, however few, as long as the molecules that must meet can do so."""
    if substance_unit(binding.document).dimension is not Dimension.ITEM:
        return _FEWEST_MOLECULES
    laws = (channel.mass_action for channel in binding.system.network.channels)
    linear = all(law is not None and sum(copies for _, copies in law.reactants) < 2 for law in laws)
    return 1.0 if linear else subvolumes


def lifetimes(binding: Binding) -> float:
    """Return a round time of about a hundred lifetimes of the slower species."""
    rates = [turnover.rate for turnover in turnovers(probe_along(binding, preview(binding.system, None))).values()]
    return power_of_ten(float(np.clip(100 / np.quantile(rates, 0.25), 1e-9, 1e5))) if rates else 10.0


def _course(binding: Binding) -> Preview:
    """Follow the model for some turnovers of its slower species, or less if it fails or explodes before that."""
    system = binding.system
    until = binding.settings.until
    if until is None:
        until = lifetimes(binding)
        until = min([until, *(power_of_ten(_MOST_HOPS / each.leave) for each in mobilities(binding).values())])
    course = preview(system, until)
    sizes = np.abs(course.totals[[variable.is_species for variable in system.network.variables]]).max(axis=0, initial=0)
    # A source alone grows no faster than the time. What far outgrows that is exploding.
    first = sizes[course.times <= until / 30]
    tame = sizes <= _MOST_GROWTH * (first.max() or np.inf)
    if course.complete and tame.all():
        return course
    reached = course.times[np.logical_and.accumulate(tame)][-1]
    return preview(system, power_of_ten(max(reached, until / 1000)))


def _affordable_scale(literal: float, peak: float, firings: float, fewest: float) -> float:
    """Return molecules per unit, given the largest amount and the extent of all reactions in the model's units."""
    if peak == 0:
        return literal if 1 <= literal <= _MOST_MOLECULES else power_of_ten(_CHOSEN_MOLECULES)
    if fewest <= peak * literal <= _MOST_MOLECULES:
        return literal
    affordable = _MOST_FIRINGS / firings if firings > 0 else math.inf
    return power_of_ten(max(min(_CHOSEN_MOLECULES / peak, affordable), 10 * _FEWEST_MOLECULES / peak))


def _largest_total(binding: Binding, course: Preview) -> float:
    variables, counted = binding.system.network.variables, binding.system.network.counted
    rows = counted if np.any(course.totals[counted]) else [variable.is_species for variable in variables]
    return float(np.abs(course.totals[rows]).max(initial=0.0))


def _firings(binding: Binding, course: Preview) -> float:
    system = binding.system
    rates = probe_along(binding, course).evaluate([channel.propensity for channel in system.network.channels])
    return float(rates.sum(axis=0).mean() * system.sites * course.times[-1])
