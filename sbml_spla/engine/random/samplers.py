"""Quantile functions: each turns one uniform number into one sample, for a float or for lanes.

Small means are inverted exactly, term by term. Large ones use the normal approximation with its corrections for skew
and kurtosis (the Cornish-Fisher expansion). At the switch the distribution function is within 0.001 of the true one,
and the error falls as the mean to the power -3/2.
"""

import math

from sbml_spla.codegen.jit import Floats, Struct, Words, aligned_zeros, inline, kernel, seldom
from sbml_spla.codegen.jit.arithmetic import (
    binary_exponent,
    floor,
    fma,
    larger,
    polynomial,
    power_of_two,
    select,
    smaller,
    sqrt,
)
from sbml_spla.codegen.jit.lanes import WIDTH, Real, any_lane, blocks, negate, zero_like
from sbml_spla.engine.random.streams import uniform, uniform_lanes, uniform_like

LARGE_MEAN = 12.0

_LN2 = math.log(2)
_ROOT2 = math.sqrt(2)
_ATANH = tuple(2 / (2 * k + 1) for k in range(7))
_LONG_ATANH = tuple(2 / (2 * k + 1) for k in range(12))
_EXP = tuple(1 / math.factorial(k) for k in range(11))
# A weighted least-squares fit of z / (2u - 1) in sqrt(3 - ln(4u(1 - u))). The error in z is under 2e-4 up to 5 sd.
_NORMAL = (
    -19.6243126049516, 58.2114677322893, -71.654563293773, 49.3661151636632, -20.7703387478959,
    5.60142678822892, -0.975985523809905, 0.106507784623185, -0.00662986811268267, 0.000179830288023086,
)  # fmt: skip
_NEGLIGIBLE = 1e-17  # ends a search whose sum has stalled, by rounding, just short of u


@inline
def logarithm(x: Real) -> Real:
    """ln x of a positive number, to 1e-12. Unlike the C library's it runs in lanes, and is the same everywhere."""
    exponent = binary_exponent(x * _ROOT2)
    mantissa = x * power_of_two(-exponent)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(exponent, _LN2, s * polynomial(s * s, _ATANH))


@inline
def exponential_of(x: Real) -> Real:
    """e**x for x from -700 to 700, to 1e-12."""
    exponent = floor(fma(x, 1 / _LN2, 0.5))
    return polynomial(fma(exponent, -_LN2, x), _EXP) * power_of_two(exponent)


@inline
def exponential(stream: Words) -> float:
    """A waiting time at unit rate."""
    return float(-logarithm(uniform(stream)))


class Waits(Struct):
    """Waiting times at unit rate, drawn ahead in lanes, which takes the logarithm off an event loop's critical path."""

    drawn: Floats
    left: int


def new_waits() -> Waits:
    """Return an empty store. Set `left` to 0 whenever its stream starts anew."""
    return Waits(drawn=aligned_zeros(2 * WIDTH))


@seldom
def _draw_waits(waits: Waits, stream: Words) -> None:
    for block in range(len(blocks(waits.drawn))):
        blocks(waits.drawn)[block] = -logarithm(uniform_lanes(stream))
    waits.left = len(waits.drawn)


@inline
def next_wait(waits: Waits, stream: Words) -> float:
    """Like `exponential`."""
    if waits.left == 0:
        _draw_waits(waits, stream)
    waits.left -= 1
    return float(waits.drawn[waits.left])


@inline
def normal_quantile(u: Real) -> Real:
    """The standard normal distribution's."""
    return fma(u, 2.0, -1.0) * polynomial(sqrt(3.0 - logarithm(4.0 * u * (1.0 - u))), _NORMAL)


@inline
def _search(u: Real, first: Real, top: Real, fall: Real) -> Real:
    """Invert a distribution with P(0) = `first` and P(k + 1) / P(k) = (top - fall k) / (k + 1)."""
    count, term, rest, k = zero_like(u), first, u - first, 1.0
    while True:
        further = (rest > 0.0) & (term > _NEGLIGIBLE)
        if not any_lane(further):
            return count
        term = term * (top * (1.0 / k))
        count = select(further & (term > 0.0), k, count)
        rest, top, k = rest - term, top - fall, k + 1.0


@inline
def large_poisson(z: Real, mean: Real) -> Real:
    """The Poisson number that stands for a standard normal one, where the mean is at least `LARGE_MEAN`."""
    spread, square = sqrt(mean), z * z
    correction = fma(square, 1 / 6, 1 / 3) - z * fma(square, 1 / 72, 1 / 36) / spread
    return larger(floor(mean + fma(spread, z, correction)), 0.0)


@kernel
def poisson_quantile(u: Real, mean: Real) -> Real:
    """The Poisson distribution's."""
    large = mean >= LARGE_MEAN
    count = zero_like(u)
    if any_lane(large):
        count = select(large, large_poisson(normal_quantile(u), mean), 0.0)
    # P(0) is at least 1 - mean, which settles most draws at tiny means.
    if any_lane(negate(large) & (u > 1.0 - mean)):
        small = select(large, 0.0, mean)
        count = count + _search(u, exponential_of(-small), small, 0.0)
    return count


@kernel
def binomial_quantile(u: Real, trials: Real, chance: Real) -> Real:
    """The binomial distribution's, mirrored where the chance is over a half. Both have the same type as `u`."""
    mirrored = chance > 0.5
    p = larger(select(mirrored, 1.0 - chance, chance), 0.0)
    q, mean = 1.0 - p, trials * p
    large = mean >= LARGE_MEAN
    count = zero_like(u)
    if any_lane(large):
        z, spread, pq = normal_quantile(u), sqrt(mean * q), p * q
        square = z * z
        skew = fma(q - p, square, fma(p, 2.0, 2.0)) * (1 / 6)
        kurtosis = z * (fma(pq, 14 / 72, -2 / 72) - square * fma(pq, 2 / 72, 1 / 72)) / spread
        count = select(large, smaller(larger(floor(mean + fma(spread, z, skew + kurtosis)), 0.0), trials), 0.0)
    if any_lane(negate(large) & (u > 1.0 - mean)):
        n, s, odds = select(large, 0.0, trials), p / (2.0 - p), p / q
        none = exponential_of(-n * s * polynomial(s * s, _LONG_ATANH))  # ln(1 - p) = -2 atanh(s), exact at tiny p
        count = count + smaller(_search(u, none, n * odds, odds), n)
    return select(mirrored, trials - count, count)


@inline
def poisson(stream: Words, mean: Real) -> Real:
    """A Poisson sample."""
    return poisson_quantile(uniform_like(stream, mean), mean)


@inline
def binomial(stream: Words, trials: Real, chance: Real) -> Real:
    """A binomial sample."""
    return binomial_quantile(uniform_like(stream, trials), trials, zero_like(trials) + chance)
