"""The state and the times for which blocks are chosen, and the reason why none may suit them."""

import math
from dataclasses import dataclass

import numpy as np

from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array

_HORIZON = 2.0  # times the time so far, over which errors in rates are taken to add up
_EARLIEST = 1 / 1024  # of the run: the least time over which errors in rates add up


class UnsuitableError(Exception):
    """Blocks would err, or gain nothing. The text says why."""

    def __init__(self, reason: str, lasting: bool = False, outgrown: bool = False) -> None:
        super().__init__(reason)
        self.lasting = lasting
        """No later state would be any different."""
        self.outgrown = outgrown
        """The blocks were cut for another state, and others may suit this one."""


@dataclass(frozen=True, eq=False)
class Origin:
    """The state for which blocks are chosen, and the time for which they are to last."""

    state: Array
    expected: bool
    """It is the start's expected state, without noise."""
    time: float
    end: float
    disturbed: float
    """When the state last had a pattern that may since have sunk into the noise."""
    outputs: tuple[float, ...]
    """The output times after `time`."""
    resolved: bool
    """They show more than totals."""
    duration: float
    """Of the whole run."""

    def horizon(self, until: float) -> float:
        """Return the time over which errors in rates are taken to add up.

        A state says little about times far beyond its own, least of all at the start of a cascade.
        """
        so_far = self.duration - (self.outputs[-1] - until)
        return min(max(_HORIZON * so_far, _EARLIEST * self.duration), self.duration)

    def mixing_needed(self, control: StepControl) -> float:
        """Return the rate at which a block must mix, for the outputs not to show that it is one.

        Spreading draws its modes afresh, so between two outputs the slowest must lose most of its variance.
        """
        if not self.resolved:
            return 0.0
        gaps = np.diff([self.disturbed, *self.outputs])
        # A pattern that cannot be told from noise must have died away by the first output.
        hidden = 0.0 if self.expected else -math.log(control.tolerance) / gaps[0]
        return float(max(-0.5 * math.log(min(control.missed_variance, 0.5)) / gaps.min(), hidden))
