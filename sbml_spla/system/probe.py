"""Look at a system's rates in one state with NumPy, without compiling or running it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.kinetics.network import TIME
from sbml_spla.kinetics.numeric import evaluate_expressions

if TYPE_CHECKING:
    import sympy

    from sbml_spla.kinetics.network import Channel, Definition
    from sbml_spla.system.system import System

_SAMPLED_SITES = 256


@dataclass(frozen=True, eq=False)
class Probe:
    """A state at a sample of the sites."""

    system: System
    state: NDArray[np.float64]
    """(variables, sampled sites)"""
    fields: NDArray[np.float64]
    """(fields, sampled sites)"""
    homes: NDArray[np.int64]
    """(variables, sampled sites): the subvolume in which each site finds each variable."""
    time: float | NDArray[np.float64] = 0.0

    @classmethod
    def at_start(cls, system: System) -> Probe:
        """Sample the starting state evenly, and where each field is largest and each variable peaks."""
        spread = np.linspace(0, system.sites - 1, min(system.sites, _SAMPLED_SITES)).astype(np.int64)
        sites = np.unique(np.concatenate([spread, system.fields.argmax(axis=1), system.initial.argmax(axis=1)]))
        faces = sites[sites >= system.subvolumes] - system.subvolumes
        inside = np.tile(sites[sites < system.subvolumes], (len(system.initial), 1))
        homes = np.concatenate([inside, system.home[faces].T], axis=1)
        return cls(system, np.take_along_axis(system.initial, homes, axis=1), system.fields[:, sites], homes)

    def with_count(self, variable: int, count: float) -> Probe:
        """Return the same state with one variable set everywhere."""
        state = self.state.copy()
        state[variable] = count
        return replace(self, state=state)

    def evaluate(
        self, expressions: Sequence[sympy.Expr], extra: Sequence[Definition] = (), undefined: float = 0.0
    ) -> NDArray[np.float64]:
        """Return (expressions, sampled sites), with `undefined` for what is not finite."""
        network = self.system.network
        values: dict[sympy.Symbol, Any] = dict(zip(network.constants, self.system.constants, strict=True))
        values.update(zip(network.fields, self.fields, strict=True))
        values.update(zip((variable.symbol for variable in network.variables), self.state, strict=True))
        values[TIME] = self.time
        table = np.empty((len(expressions), self.state.shape[1]))
        for row, value in enumerate(evaluate_expressions((*network.definitions, *extra), expressions, values)):
            table[row] = value
        return np.where(np.isfinite(table), table, undefined)

    def drift(self, channels: Sequence[Channel]) -> NDArray[np.float64]:
        """Return (variables, sampled sites): the molecules per time that some channels add."""
        changes = [(channel, change) for channel in channels for change in channel.changes]
        drift = np.zeros_like(self.state)
        rates = self.evaluate([channel.propensity * change.amount for channel, change in changes])
        for (channel, change), rate in zip(changes, rates, strict=True):
            drift[change.variable] += np.where(self.fields[channel.weight] > 0, rate, 0.0)
        return drift
