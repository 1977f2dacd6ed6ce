"""Laws that have no value when a species runs out. An ODE never gets there, but a subvolume soon does."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sbml_spla.kinetics.network import Kind
from sbml_spla.report.preview import Preview, well_mixed
from sbml_spla.system.probe import Probe

if TYPE_CHECKING:
    from sbml_spla.system.system import System


def poles(system: System, course: Preview) -> dict[int, str]:
    """Return each count whose being 0 leaves a law infinite or NaN, with the first such reaction."""
    network = system.network
    counts = [index for index, variable in enumerate(network.variables) if variable.kind is Kind.COUNT]
    channels = [channel for channel in network.channels if channel.mass_action is None]
    if not counts or not channels:
        return {}
    # One column for each count at 0, and a last one with none.
    state = np.tile(course.totals[:, -1:], len(counts) + 1)
    state[counts] = np.maximum(course.totals[counts].mean(axis=1, keepdims=True), 1)
    state[counts, range(len(counts))] = 0
    probe = replace(Probe.at_start(well_mixed(system)), state=state, time=course.times[-1])
    finite = np.isfinite(probe.evaluate([channel.propensity for channel in channels], undefined=np.nan))
    broken = ~finite[:, :-1] & finite[:, -1:]
    for row, channel in enumerate(channels):
        broken[row] &= ~np.isin(counts, [need.variable for need in channel.needs])
    return {
        counts[column]: channels[broken[:, column].argmax()].reaction for column in np.flatnonzero(broken.any(axis=0))
    }


def lowest_total(course: Preview, variable: int) -> float:
    """Return the smallest total above 0 that a species has in the preview, or 0 if it has none."""
    totals = course.totals[variable]
    return float(totals[totals > 0].min()) if np.any(totals > 0) else 0.0
