"""What blocks get wrong by taking their molecules to be independent of one another.

By the linear noise approximation, a mode of diffusion of rate λ has a covariance in excess of Poisson noise, C, with

    (J − λD) C + C (J − λD)ᵀ + S = 0.

J is the Jacobian of the reactions, and S the rate at which they make pairs of molecules beyond chance. Summed over the
modes within a block, C changes the rates of second-order reactions: that is how diffusion limits binding. Its slowest
mode gives the clumps that a block would miss, and if J − λD is unstable a pattern or a front would grow in it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import expm
from scipy.linalg.lapack import dgees, dtrsyl

from sbml_spla.codegen.memo import per_object
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.strategies.coarse.errors.linearisation import Linear, Linearisation
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array

# Of the sum over the modes, from standing for all of them by two: the least, and what is added where the reactions cut
# them short entirely.
_RESISTANCE_ERROR, _SCREENING_ERROR = 0.03, 0.6
_FACTOR_STEP = 0.1  # of the tolerance: corrections are rounded, so that runs share their coarse systems
_LEAST_FACTOR = 0.5  # with a larger correction the error in that sum is too large in any case
_UNKNOWN = 1e30  # stands for an error that has no value. Infinity stands for growth.
_FEW = 1.0  # molecules: the scale of the error in a species that is mostly absent


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The modes within the blocks of one pool, as a slow group and a fast one."""

    rates: Array
    """(2, variables): at which each species' modes of the two groups decay."""
    modes: Array
    """(2,): how many there are."""
    contact: Array
    """Per channel, the resistance where it runs over that of the whole pool."""
    uncertainty: float


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each error is a multiple of what is tolerated, with the species that has it."""

    bias: tuple[float, int] = 0.0, 0
    clumping: tuple[float, int] = 0.0, 0
    lasting: float = 0.0
    """The worst of the two, had an output come at once."""

    @property
    def worst(self) -> float:
        """The larger of the two."""
        return max(self.bias[0], self.clumping[0])


@per_object
def pairs_of(network: Network) -> tuple[tuple[int, int, int], ...]:
    """Return (channel, variable, variable) for each two molecules that must meet for a mass-action channel."""
    laws = [(k, channel.mass_action) for k, channel in enumerate(network.channels) if channel.mass_action]
    molecules = ((k, [row for row, copies in law.reactants for _ in range(copies)]) for k, law in laws)
    return tuple((k, *pair) for k, rows in molecules for pair in combinations(rows, 2))


@per_object
def bindings_of(network: Network) -> dict[int, int | None]:
    """Return the channels that take two molecules, each with the one that undoes it."""
    changes = [frozenset((each.variable, each.amount) for each in channel.changes) for channel in network.channels]
    pairs = [k for k, _, _ in pairs_of(network)]
    single = {each: k for k, each in enumerate(changes) if network.channels[k].mass_action and k not in pairs}
    undoing = {k: frozenset((row, -amount) for row, amount in changes[k]) for k in pairs if pairs.count(k) == 1}
    return {k: single.pop(undone, None) for k, undone in undoing.items()}


def _largest(errors: Array) -> tuple[float, int]:
    known = np.fmin(errors, _UNKNOWN)
    return float(known.max()), int(known.argmax())


class _Mode:
    """One mode's equation, averaged over a `duration`."""

    def __init__(self, jacobian: Array, rates: Array, duration: float) -> None:
        # `scipy.linalg.schur` takes twice as long on a small matrix, and a run makes dozens.
        found = dgees(lambda real, imaginary: None, jacobian - np.diag(rates + 0.5 / duration), lwork=64 * len(rates))
        if found[-1]:
            raise np.linalg.LinAlgError
        self._upper, self._basis = found[0], found[-3]

    @property
    def growing(self) -> int | None:
        """The variable that leads the fastest growth, if anything grows."""
        fastest = int(np.argmax(np.diag(self._upper)))
        return int(np.argmax(np.abs(self._basis[:, fastest]))) if self._upper[fastest, fastest] >= 0 else None

    def decayed(self, covariance: Array, span: float) -> Array:
        """Return what is left of some covariances after a time."""
        left = self._basis @ expm(span * self._upper) @ self._basis.T
        return np.asarray(left @ covariance @ left.T)

    def covariance(self, source: Array) -> Array:
        basis = self._basis
        solution, scale, _ = dtrsyl(self._upper, self._upper, -basis.T @ source @ basis, tranb="T")
        return np.asarray(basis @ solution @ basis.T / scale)


class Correlations:
    """The excess covariances of one site.

    Parameters
    ----------
    placement
        The excess covariance of the molecules that stay where they are.
    duration, horizon
        The time for which a mode may grow, and that over which errors in rates add up.
    across
        The rates of some modes that span several blocks. Blocks are too coarse to follow their growth.
    """

    def __init__(
        self,
        laws: Linearisation,
        site: Linear,
        spectrum: Spectrum,
        placement: Array,
        duration: float,
        horizon: float,
        across: Sequence[Array],
    ) -> None:
        self.site, self._spectrum, self._network = site, spectrum, laws.pools.network
        self._stoichiometry = changes = laws.stoichiometry
        self._jacobian = jacobian = changes @ site.slopes
        channels, drift = len(self._network.channels), changes @ site.rates
        made = (changes[:, :channels] * np.abs(site.rates[:channels])) @ changes[:, :channels].T
        source = made + jacobian * site.counts + (jacobian * site.counts).T - np.diag(drift * laws.counted)
        self._modes = [_Mode(jacobian, rates, duration) for rates in spectrum.rates]
        modes = [*self._modes, *(_Mode(jacobian, rates, duration) for rates in across)]
        self.growing = next((mode.growing for mode in modes if mode.growing is not None), None)
        # The imaginary part keeps a mode that grows from making this singular.
        self._response = np.linalg.inv((1 + 1j) / horizon * np.eye(len(jacobian)) - jacobian) * math.sqrt(2)
        self._size = np.maximum(site.counts, np.abs(self._response @ drift)) * laws.counted
        covariances = [mode.covariance(source + placement / duration) for mode in self._modes]
        # What stays put keeps its places when the blocks are spread, so its placement is not missed.
        staying = self._modes[0].covariance(source) if placement.any() else covariances[0]
        self._slowest = np.array([staying, covariances[0]])
        self._bias, self._doubt = np.zeros((2, len(site.rates)))
        self.meetings = np.ones(len(site.rates))
        """Per channel, the factor by which diffusion would slow it for two molecules that were alone."""
        losses = np.maximum(-np.diag(jacobian), 0) + 0.5 / duration
        for channel, first, second in pairs_of(self._network):
            excess = [covariance[first, second] for covariance in covariances]
            parting, per_pair = (
                spectrum.rates[:, first] + spectrum.rates[:, second],
                self._per_pair(channel, first, second),
            )
            resistance = spectrum.modes @ (1 / (parting + losses[first] + losses[second]))
            # A pair that has met is less likely to meet again, which the linear equation leaves out.
            meetings = self.meetings[channel] = 1 + per_pair * resistance * (1 + (first == second))
            self._bias[channel] += per_pair * (spectrum.modes @ excess) / meetings
            screened = 1 - resistance / (spectrum.modes @ (1 / parting)) if parting.all() and resistance else 1.0
            self._doubt[channel] = _RESISTANCE_ERROR + spectrum.uncertainty + _SCREENING_ERROR * screened

    def _per_pair(self, channel: int, first: int, second: int) -> float:
        pairs = self.site.counts[first] * self.site.counts[second]
        return float(self.site.rates[channel] * self._spectrum.contact[channel] / pairs) if pairs else 0.0

    def net_rate(self, channel: int) -> float:
        """Return the rate of a binding, less that of the channel which undoes it."""
        undoing = bindings_of(self._network)[channel]
        return float(self.site.rates[channel] - (0.0 if undoing is None else self.site.rates[undoing]))

    def bias(self, channel: int) -> float:
        """Return the firings per time that the correlations add to a channel."""
        return float(self._bias[channel])

    def _excess(self, span: float) -> Array:
        staying, moving = np.diagonal(self._modes[0].decayed(self._slowest, span) if span else self._slowest, 0, 1, 2)
        return np.asarray(np.abs(np.where(self._spectrum.rates[0] == 0, staying, moving)))

    def verdict(self, factors: Array, control: StepControl, unseen: float) -> Verdict:
        """Return the errors when the channels' rates are multiplied by some factors.

        Clumps matter by what is left of them after the time for which the subvolumes are `unseen`, if that ends.
        """
        if self.growing is not None:
            return Verdict(clumping=(math.inf, self.growing), lasting=math.inf)
        correction = np.zeros(len(self._bias))
        correction[: len(factors)] = (factors - 1) * self.site.rates[: len(factors)]
        parts = self._bias - correction, self._bias * self._doubt
        error = sum(np.abs(self._response @ (self._stoichiometry @ each)) for each in parts)
        size = np.where(self._size > 0, self._size, np.inf)
        bias = error / (control.tolerance * (size + np.sqrt(size) + _FEW))
        clumping = self._excess(0.0) / (control.missed_variance * size)
        lasting = _largest(np.maximum(bias, clumping))[0]
        clumping *= unseen < math.inf
        if unseen > 0 and clumping.max() > 0.5:
            clumping = np.minimum(clumping, self._excess(unseen) / (control.missed_variance * size))
        return Verdict(_largest(bias), _largest(clumping), lasting)


def corrections(network: Network, sites: list[Correlations], tolerance: float) -> Array:
    """Return two sets of factors on the channels. A binding shares one with its reverse.

    The first are those of lone pairs. The second best stand for the biases, which other reactions may add to.
    """
    changes, step = np.zeros((2, len(network.channels))), _FACTOR_STEP * tolerance
    for channel, undoing in bindings_of(network).items():
        net, bias = (
            np.array([each(site, channel) for site in sites]) for each in (Correlations.net_rate, Correlations.bias)
        )
        # At equilibrium there is nothing to fit, and nothing to correct.
        if net.any():
            alone = np.abs(net) @ [1 / site.meetings[channel] - 1 for site in sites]
            channels = [channel] if undoing is None else [channel, undoing]
            changes[:, channels] = np.array([[alone], [np.sign(net) @ bias]]) / np.abs(net).sum()
    return np.asarray(1 + step * np.round(np.clip(changes, _LEAST_FACTOR - 1, 0.0) / step))
