"""What has become of the molecules that stay put, since the subvolumes were last brought up to date.

In each pool of blocks, a molecule is followed as a Markov chain among the members of its family. So one that binds a
partner and lets it go again counts as unchanged.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from sbml_spla.methods.auto.strategies.coarse.errors.linearisation import Linear, Linearisation, Moment
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array

_FORGOTTEN = 1e6  # conversions of a molecule between two looks, beyond which more change nothing
_ARRAYS = "rates", "held", "became", "lost"


def _mean_between(first: Array, last: Array) -> Array:
    """Return the mean of a rate that has changed exponentially. After a pulse a straight line is far too high."""
    both = (first > 0) & (last > 0)
    ratio = np.log(np.where(both, first, 1)) - np.log(np.where(both, last, 1))
    return np.asarray(np.divide(first - last, ratio, out=(first + last) / 2, where=np.abs(ratio) > 1e-6))


class Turnover:
    """Of one run, given the `members` of each family as rows over the variables."""

    def __init__(self, laws: Linearisation, members: Array) -> None:
        self._laws, self._rows = laws, np.flatnonzero(members.any(axis=0))
        self._sets = np.concatenate([np.eye(members.shape[1])[self._rows], members])
        self._family = members[:, self._rows].argmax(axis=0) if len(members) else self._rows
        self._kin = self._family[:, None] == self._family
        self._rates = np.zeros((laws.pools.subvolumes, len(self._rows), len(self._rows) + 1))
        self._held = np.zeros(self._rates.shape[:2])
        self.time = 0.0
        self.forget()

    def forget(self) -> None:
        """Take each molecule to be what it was."""
        self._became = np.tile(np.eye(len(self._rows)), (len(self._rates), 1, 1))
        self._lost = np.zeros(self._became.shape[:2])

    def begin(self, now: Moment, escape: Array) -> None:
        """Start afresh. `escape` is the rate at which each variable's molecules get away from a subvolume for good."""
        self.time, self._rates = now.time, self._rates_at(now, escape) if len(self._rows) else self._rates
        self.forget()

    def advance(self, now: Moment, escape: Array) -> None:
        """Go on to a later moment."""
        if not len(self._rows):
            return
        last, self._rates = self._rates, self._rates_at(now, escape)
        moves, self.time = np.fmin(_mean_between(last, self._rates) * (now.time - self.time), _FORGOTTEN), now.time
        self._lost = self._lost + moves[..., -1]
        if moves[..., :-1].any():
            leaving = moves[..., :-1].sum(axis=2, keepdims=True) * np.eye(len(self._rows))
            self._became = self._became @ expm(moves[..., :-1] - leaving)

    def chances(self) -> Array:
        """Return (2, variables, pools): that a molecule has left its family, and that it has forgotten what it was.

        It remembers by as much as it is likelier to be that member now than the rest of its family are.
        """
        chances = np.zeros((2, self._sets.shape[1], len(self._rates)))
        others = self._held[:, :, None] * (self._kin & ~np.eye(len(self._rows), dtype=bool))
        joined = (others * self._became).sum(axis=1) / np.maximum(others.sum(axis=1), 1e-300)
        memory = np.diagonal(self._became, 0, 1, 2) - joined
        chances[:, self._rows] = -np.expm1(-self._lost.T), 1 - (memory * np.exp(-self._lost)).T
        return chances.clip(0, 1)

    def _rates_at(self, now: Moment, escape: Array) -> Array:
        """Return, for each pool and member, the rate at which a molecule becomes each member, and last is lost."""
        rows, count, changes = self._rows, len(self._rows), self._sets @ self._laws.stoichiometry
        losses, held = np.zeros((2, len(self._rates), len(self._sets)))
        flows, first = np.zeros_like(self._became), self._sets.argmax(axis=1)
        for site in now.sites:
            taken, made = np.maximum(-changes * site.rates, 0), changes[:count] * site.rates > 0
            losses[site.home[first], np.arange(len(first))] += taken.sum(axis=1)
            flows[site.home[rows], np.arange(count)] += taken[:count] @ made.T * self._kin
        for pool, site in enumerate(now.sites[: len(held)]):
            losses[pool] *= self._lasting(site, escape)
            held[pool] = self._sets @ site.counts
        self._held = held[:, :count]
        losses /= np.where(held > 0, held, np.inf)
        lost, sums = losses[:, count + self._family], flows.sum(axis=2)
        turning = np.maximum(losses[:, :count] - lost, 0) / np.where(sums > 0, sums, np.inf)
        return np.concatenate([flows * turning[..., None], lost[..., None]], axis=2)

    def _lasting(self, site: Linear, escape: Array) -> Array:
        """Return the part of each member's and each family's losses that its own subvolume does not make good at once.

        A partner that one molecule sets free may bind another before it can `escape`, which leaves the count as it was.
        """
        sets, jacobian, moves = self._sets, self._laws.stoichiometry @ site.slopes, escape > 0
        response = jacobian @ (sets * site.counts).T
        try:
            partners = np.linalg.solve(np.diag(escape[moves]) - jacobian[np.ix_(moves, moves)], response[moves])
        except np.linalg.LinAlgError:
            return np.ones(len(sets))
        lost, regained = -np.sum(sets * response.T, axis=1), np.sum(sets @ jacobian[:, moves] * partners.T, axis=1)
        return np.asarray(1 - np.clip(np.divide(regained, lost, out=np.zeros_like(lost), where=lost > 0), 0, 1))

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that `restore` needs."""
        return {"time": np.array(self.time)} | {name: getattr(self, f"_{name}") for name in _ARRAYS}

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot."""
        self.time = float(snapshot["time"])
        self._rates, self._held, self._became, self._lost = (np.array(snapshot[name]) for name in _ARRAYS)
