"""Whether the subvolumes suit the reactions: small enough to be well mixed, large enough for pairs to meet."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sbml_spla.kinetics.derivatives import partial_derivatives
from sbml_spla.system.diffusion import coefficients
from sbml_spla.system.start import varies_in_space

if TYPE_CHECKING:
    from sbml_spla.system.binding import Binding
    from sbml_spla.system.probe import Probe

_FEW_CELLS_WOULD_DO = 30  # reach / width above which the cells are needlessly fine
_PAIRS_LOST = 0.1  # the part of a pair's meetings that may end in reaction before the rate suffers


@dataclass(frozen=True)
class Turnover:
    """The fastest rate at which one molecule of a species is consumed, and the reaction with most part in it."""

    rate: float
    reaction: str


@dataclass(frozen=True)
class Mobility:
    """How a species moves in a typical subvolume."""

    coefficient: float
    leave: float
    """The rate of hops to all neighbours."""


def turnovers(probe: Probe) -> dict[int, Turnover]:
    """Return, for each count that is consumed, the largest ``-∂(losses)/∂x`` in the probe's states."""
    network = probe.system.network
    channels = [channel for channel in network.channels if ".wall." not in channel.id]
    partials = partial_derivatives(network, [channel.propensity for channel in channels])
    losses = [
        (channels[row], variable, -change.amount * slope)
        for row, variable, slope in partials.entries
        for change in channels[row].changes
        if change.variable == variable and not (change.amount.is_Number and float(change.amount) > 0)
    ]
    rates = probe.evaluate([loss for _, _, loss in losses], partials.definitions)
    total = np.zeros_like(probe.state)
    leading: dict[int, tuple[float, str]] = {}
    for (channel, variable, _), rate in zip(losses, rates, strict=True):
        # A saturating law is steepest where its substrate has run out, and there nothing reacts.
        counts = (probe.fields[channel.weight] > 0) & (probe.state[variable] > 1e-3 * probe.state[variable].max())
        rate = np.where(counts | (probe.state[variable].max() <= 0), np.maximum(rate, 0), 0)
        total[variable] += rate
        leading[variable] = max(leading.get(variable, (0.0, "")), (float(rate.max()), channel.reaction))
    return {v: Turnover(float(total[v].max()), reaction) for v, (rate, reaction) in leading.items() if rate > 0}


def mobilities(binding: Binding) -> dict[int, Mobility]:
    """Return the mobility of each variable that moves."""
    transport, space = binding.system.transport, binding.space
    fields = coefficients(binding.document, binding.settings)
    leaving = [hops.sum(axis=1) for hops in transport.hops]
    typical = [float(np.median(rates[rates > 0])) if rates.any() else 0.0 for rates in leaving]
    found = {}
    for index, variable in enumerate(binding.system.network.variables):
        operator, coefficient = transport.operator[index], float(transport.coefficient[index])
        if operator < 0 or not typical[operator]:
            continue
        leave = coefficient * typical[operator]
        if varies_in_space(fields[variable.id], binding.start.values):
            mobile = leaving[operator] > 0
            values = space.evaluate(fields[variable.id], binding.start.values, mobile)[mobile]
            coefficient = float(np.median(np.maximum(values, 0)))
        found[index] = Mobility(coefficient, leave)
    return found


def resolution_lines(binding: Binding, probe: Probe) -> list[str]:
    """Return what ``check`` says about the size of the subvolumes."""
    moving = mobilities(binding)
    if not moving:
        return ["Nothing diffuses, so each subvolume runs on its own. [diffusion] sets the coefficients."]
    pairs = list(_crowded_pairs(binding, probe, moving))
    return [*_reach(binding, probe, moving), *pairs[:1]]


def _reach(binding: Binding, probe: Probe, moving: dict[int, Mobility]) -> Iterator[str]:
    """Compare the cells with ``sqrt(D / k)``, the distance that a molecule covers before it reacts."""
    consumed = {variable: turnover for variable, turnover in turnovers(probe).items() if variable in moving}
    if not consumed:
        yield "No reaction consumes a species that diffuses, so only the shapes in the geometry limit the cell size."
        return
    variable = min(consumed, key=lambda index: moving[index].coefficient / consumed[index].rate)
    # With unequal axes the longest one limits the resolution.
    width, unit = float(np.quantile(binding.space.whole.couplings.distance, 0.8)), binding.space.layout.unit
    cells = math.sqrt(moving[variable].coefficient / consumed[variable].rate) / width
    reach = f"{cells * width:.2g} {unit}"
    fact = (
        f"{binding.system.network.variables[variable].id} diffuses about {reach} before it reacts "
        f"({consumed[variable].reaction}), the shortest reach of any species, and cells are {width:.3g} {unit} apart."
    )
    if cells < 0.95:
        yield f"Too coarse: {fact} Fronts and gradients on that scale are not resolved. Use cells under {reach}."
    elif cells > _FEW_CELLS_WOULD_DO:
        yield f"Finer than the reactions need: {fact} Unless the shapes need them, larger cells would run faster."
    else:
        yield f"The cells resolve the reactions: {fact}"


def _crowded_pairs(binding: Binding, probe: Probe, moving: dict[int, Mobility]) -> Iterator[str]:
    """Name the second-order reactions that fire before their pair can part, worst first.

    Such a pair reacts with probability ``c / (c + leave)``. As that nears 1, the rate is set by how often two molecules
    share a subvolume, and no longer by the law.
    """
    network = binding.system.network
    laws = {
        c: c.mass_action for c in network.channels if c.mass_action and sum(n for _, n in c.mass_action.reactants) == 2
    }
    found = []
    for (channel, law), rates in zip(
        laws.items(), probe.evaluate([law.coefficient for law in laws.values()]), strict=True
    ):
        leave = sum(copies * moving[variable].leave for variable, copies in law.reactants if variable in moving)
        consumes = {change.variable for change in channel.changes} & {variable for variable, _ in law.reactants}
        pair = float(rates.max()) * (2 if len(law.reactants) == 1 else 1)
        if leave and consumes:
            found.append((pair / (pair + leave), channel.id))
    crowded = sorted((entry for entry in found if entry[0] > _PAIRS_LOST), reverse=True)
    others = f" ({len(crowded) - 1} more reactions are like it)" if len(crowded) > 1 else ""
    fix = "larger cells" if binding.space.position.shape[1] in (0, 3) else "more molecules per unit"
    for probability, name in crowded:
        yield (
            f"Too fine for {name}: {probability:.0%} of the pairs that meet in a subvolume react before they part"
            f"{others}. A stochastic run is then limited by diffusion and slower than the law, by an amount that "
            f"depends on the cells. Use {fix}, or check the diffusion coefficients."
        )
