"""Analytic answers. Nothing here uses the package.

A generator Q has the rate from state j to state i at Q[i, j], so that probabilities follow dp/dt = Q p.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from benchmarks.accuracy.moments import Moments


def generator(rates: np.ndarray) -> np.ndarray:
    """Fill in the diagonal of a matrix of rates."""
    return rates - np.diag(rates.sum(axis=0))


def tube(widths: np.ndarray, periodic: bool = False) -> np.ndarray:
    """The generator of a molecule with D = 1 in a row of cells: it hops at 1 / (distance · width)."""
    cells = len(widths)
    rates = np.zeros((cells, cells))
    for i in range(cells if periodic else cells - 1):
        j = (i + 1) % cells
        distance = (widths[i] + widths[j]) / 2
        rates[j, i], rates[i, j] = 1 / (distance * widths[i]), 1 / (distance * widths[j])
    return generator(rates)


def occupancy(q: np.ndarray, start: int, time: float) -> np.ndarray:
    """The probability of each state at a time."""
    return linalg.expm(q * time)[:, start]


def binomial(molecules: float, probability: float, scale: float | None = None) -> Moments:
    """How many of some independent molecules are in a state."""
    mean = float(molecules * probability)
    return Moments(mean, float(mean * (1 - probability)) ** 0.5, scale=scale)


def poisson(mean: float) -> Moments:
    """A Poisson count."""
    return Moments(float(mean), float(mean) ** 0.5)


def distributed(values: np.ndarray, probabilities: np.ndarray) -> Moments:
    """A quantity with a given distribution."""
    mean = float(probabilities @ values)
    return Moments(mean, float(probabilities @ (values - mean) ** 2) ** 0.5)


def first_seen(times: np.ndarray, waiting: np.ndarray) -> Moments:
    """The first of some times by which a thing has happened, or the last, from the chance that it has not by each."""
    return distributed(times, -np.diff([1.0, *waiting[:-1], 0.0]))


def stationary(rates: sparse.sparray) -> np.ndarray:
    """The stationary distribution of a master equation, from its sparse matrix of rates."""
    q = sparse.csc_array(rates - sparse.diags_array(rates.sum(axis=0)))
    # One step of implicit Euler, so long that only the null vector is left.
    weights = spsolve(sparse.csc_array(1e-9 * sparse.eye_array(q.shape[0]) - q), np.ones(q.shape[0]))
    return weights / weights.sum()


def hopping_noise(q: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The sum over hops of propensity · change · changeᵀ."""
    return np.diag(q @ means) - q * means - (q * means).T


def covariance(jacobian: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Solve J C + C Jᵀ + B = 0 for the stationary covariance: exact for linear laws, and for any as counts grow."""
    return linalg.solve_continuous_lyapunov(jacobian, -noise)
