"""Means and standard deviations with their sampling errors, and the difference between two sets of them."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

FALSE_ALARMS = 0.002  # the chance that sampling alone takes some figure of a case past its allowance


@dataclass(frozen=True)
class Moments:
    """One quantity's. The errors are standard errors, and `sd` is None where it is not known."""

    mean: float
    sd: float | None = None
    mean_error: float = 0.0
    sd_error: float = 0.0
    scale: float | None = None
    """What an error in the mean is relative to, if not to the mean itself."""


@dataclass(frozen=True)
class Difference:
    """How far a mean or a standard deviation is from the right one. All is relative."""

    quantity: str
    moment: str
    found: float
    right: float
    error: float
    standard_error: float
    allowance: float
    """What sampling can explain."""
    limit: float

    @property
    def excess(self) -> float:
        """The error beyond sampling error."""
        return max(abs(self.error) - self.allowance, 0.0)

    @property
    def passed(self) -> bool:
        """Whether the error is within the limit, beyond sampling error. NaN is not."""
        return abs(self.error) <= self.limit + self.allowance

    def __str__(self) -> str:
        return (
            f"{self.moment} of {self.quantity}: {self.found:.6g} for {self.right:.6g}, "
            f"{self.error:+.2%} ± {self.standard_error:.2%} (limit {self.limit:.2%})"
        )


def moments_of(samples: np.ndarray) -> Moments:
    """Pool samples whose first axis is the run.

    Samples within a run, at several times or places, may be correlated. So the errors come from the scatter among runs.
    """
    samples = np.asarray(samples, float).reshape(len(samples), -1)
    runs, mean = len(samples), float(samples.mean())
    if runs == 1:
        return Moments(mean)
    means, squares = samples.mean(axis=1), ((samples - mean) ** 2).mean(axis=1)
    mean_error = float(means.std(ddof=1)) / runs**0.5
    sd = (float(squares.mean()) + mean_error**2) ** 0.5
    sd_error = float(squares.std(ddof=1)) / runs**0.5 / (2 * sd) if sd else 0.0
    return Moments(mean, sd, mean_error, sd_error)


def differences(
    found: dict[str, Moments], right: dict[str, Moments], mean_limit: float, sd_limit: float
) -> list[Difference]:
    """Compare every mean, and every standard deviation that both sides have."""
    pairs = []
    for quantity, b in right.items():
        a = found[quantity]
        pairs.append((quantity, "mean", a.mean, b.mean, a.mean_error, b.mean_error, b.scale or b.mean, mean_limit))
        if a.sd is not None and b.sd is not None:
            pairs.append((quantity, "sd", a.sd, b.sd, a.sd_error, b.sd_error, b.sd, sd_limit))
    sigmas = NormalDist().inv_cdf(1 - FALSE_ALARMS / (2 * len(pairs)))
    compared = []
    for quantity, moment, ours, theirs, our_error, their_error, scale, limit in pairs:
        error, standard = (ours - theirs) / abs(scale), float(np.hypot(our_error, their_error)) / abs(scale)
        compared.append(Difference(quantity, moment, ours, theirs, error, standard, sigmas * standard, limit))
    return compared
