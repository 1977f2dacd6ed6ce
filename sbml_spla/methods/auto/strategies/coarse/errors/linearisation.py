"""The reactions of a few pooled sites, linearised about their counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.site import layout_of, position_of
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array, Labels, sums_by
from sbml_spla.methods.auto.strategies.implicit.solver.equations import derive, equations_of
from sbml_spla.system.system import System

_FEWEST = 0.5  # molecules of a species that may be there at another moment
_TRACE = 1e-6  # molecules that stand for none, so that every law has a slope
_EXPECTING_PASSES = 3  # each goes one step down a chain of absent species
_NEWTON_STEPS, _SETTLED = 20, 1e-3
_DEVIATIONS = 3.0
_LEAST_LEFT = 0.05  # of a count, after one of those steps


@dataclass(frozen=True, eq=False)
class Linear:
    """One site. A process is a channel or, after the channels, a rate rule."""

    home: Labels
    """Per variable, the pool in which the site finds it."""
    counts: Array
    """0 for what is no count, or can never be there."""
    rates: Array
    slopes: Array
    """(processes, variables)"""


@dataclass(frozen=True, eq=False)
class Moment:
    """The pools' state at one time, and its sites."""

    laws: Linearisation
    time: float
    state: Array
    sites: list[Linear]

    def resembles(self, other: Moment, factor: float) -> bool:
        """Whether each count and each rate is within a factor of the other's, beyond their noise."""
        for one, two in zip(self.sites, other.sites, strict=True):
            first, second = np.append(one.counts, one.rates), np.append(two.counts, two.rates)
            variance = np.append(one.counts + two.counts, one.slopes**2 @ one.counts + two.slopes**2 @ two.counts)
            allowed = (factor - 1) * np.minimum(np.abs(first), np.abs(second)) + _DEVIATIONS * np.sqrt(variance)
            if not (np.abs(first - second) <= allowed).all():
                return False
        return True


@per_object
def _reactants(network: Network) -> sparse.csr_array:
    """Per process, the counts without which it cannot run."""
    needs = [
        {*dict(each.mass_action.reactants if each.mass_action else ()), *(need.variable for need in each.needs)}
        for each in network.channels
    ] + [set()] * len(network.rate_rules)
    starts, columns = np.cumsum([0, *map(len, needs)]), [row for each in needs for row in each]
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(needs), len(network.variables)))


class Linearisation:
    """Evaluates the laws of a system whose subvolumes are pools. It serves one thread."""

    def __init__(self, pools: System) -> None:
        self.pools, network = pools, pools.network
        self._equations = equations = equations_of(pools)
        self._rates, self._slopes = (
            each.bind(pools.constants) for each in (derive(network).rates, derive(network).slopes)
        )
        self.counted = network.counted
        self.stoichiometry = np.zeros((len(network.variables), len(equations.output)))
        processes = np.repeat(np.arange(len(equations.output)), np.diff(equations.change_start))
        self.stoichiometry[equations.change_unknown - position_of(0), processes] = equations.change_amount
        everywhere = np.repeat(np.arange(pools.subvolumes)[:, None], len(network.variables), axis=1)
        self.home = np.concatenate([everywhere, pools.home])
        self._unknown = np.arange(len(network.variables)) * pools.subvolumes + self.home

    def alive(self, state: Array) -> NDArray[np.bool_]:
        """Return which variables are not 0, or can come not to be."""
        alive, reactants = np.asarray(state.any(axis=1)), _reactants(self.pools.network)
        while not (alive | ~self.counted).all():
            grown = alive | (self.stoichiometry[:, reactants @ ~alive == 0] > 0).any(axis=1)
            if (grown == alive).all():
                break
            alive = grown
        return alive | ~self.counted

    def at(self, time: float, state: Array, fewest: float = _FEWEST) -> list[Linear]:
        """Return each pool, and then each face between two, with at least the `fewest` of whatever can be there."""
        pools, equations, rows = self.pools, self._equations, np.arange(len(state))
        alive = self.alive(state)
        filled = np.where((alive & self.counted)[:, None] & pools.lives, np.maximum(state, fewest), state)
        values = filled[rows, self.home]
        sites = np.ascontiguousarray(layout_of(pools.network).sites(time, values.T, pools.fields))
        found = self._rates(sites)[:, equations.output], self._slopes(sites)[:, : len(equations.slope_unknown)]
        rates, entries = (np.where(np.isfinite(each), each, 0.0) for each in found)
        slopes = np.zeros((*rates.shape, position_of(len(state))))
        slopes[:, equations.slope_process, equations.slope_unknown] = entries
        slopes = slopes[:, :, position_of(0) :] * (alive & pools.lives[rows, self.home])[:, None, :]
        channels = len(pools.network.channels)
        rates[pools.subvolumes :, channels:] = slopes[pools.subvolumes :, channels:] = 0
        return [Linear(*each) for each in zip(self.home, values * self.counted, rates, slopes, strict=True)]

    def moment(self, time: float, state: Array) -> Moment:
        """Return the same, with what it was made from."""
        return Moment(self, time, state, self.at(time, state))

    def settled(self, start: Moment, span: float) -> list[Linear]:
        """Return the sites after an implicit Euler step, whose rates are then their means over the `span`.

        A transient that is soon over would otherwise be judged as if it lasted. They are unchanged if the step fails.
        """
        changes, counted = self.stoichiometry * self.counted[:, None], self.counted[:, None]
        state = now = self._with_expected(start)
        for _ in range(_NEWTON_STEPS):
            sites = self.at(start.time, now, _TRACE)
            drift = self._summed([changes @ site.rates for site in sites])
            slopes = np.array([changes @ site.slopes * self.counted for site in sites])
            site, row, column = np.nonzero(slopes)
            ends = self._unknown[site, row], self._unknown[site, column]
            jacobian = sparse.csc_array((slopes[site, row, column], ends), shape=(state.size,) * 2)
            try:
                solve = splu(sparse.eye_array(state.size, format="csc") - span * jacobian).solve
            except RuntimeError:
                break
            step = solve((state - now + span * drift).ravel()).reshape(state.shape)
            last, now = now, np.where(counted, np.maximum(now + step, _LEAST_LEFT * now), now)
            if (np.abs(now - last) <= _SETTLED * np.abs(now) + _TRACE).all():
                return self.at(start.time, now, _TRACE)
        return start.sites

    def _with_expected(self, start: Moment) -> Array:
        """Return a state in which each absent species has about the mean that its making and its loss give it."""
        state, sites, changes = start.state, start.sites, self.stoichiometry
        absent = self.counted[:, None] & (state < _FEWEST)
        for _ in range(_EXPECTING_PASSES):
            made = self._summed([np.maximum(changes * site.rates, 0).sum(axis=1) for site in sites])
            lost = self._summed([np.maximum(-(changes * site.slopes.T).sum(axis=1), 0) for site in sites])
            mean = np.divide(made, lost, out=_FEWEST * (made > 0), where=made < _FEWEST * lost)
            state = np.where(absent, np.maximum(start.state, mean), state)
            sites = self.at(start.time, state, _TRACE)
        return state

    def _summed(self, values: list[Array]) -> Array:
        """Return what each site does to each variable, added up in the pools."""
        return sums_by(self._unknown.ravel(), np.ravel(values)).reshape(len(self.counted), -1)
