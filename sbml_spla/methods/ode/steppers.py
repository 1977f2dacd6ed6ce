"""scipy's stiff solvers, one step at a time.

A stepper counts time from its own start, so that a fast transient after a late event is resolved as well as one at 0.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.integrate import BDF, ode

from sbml_spla.methods.ode.equations import Equations
from sbml_spla.methods.ode.linear import LinearSolver

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Stretch:
    """A problem with no event or jump in it."""

    equations: Equations
    start: float
    latest: float
    """The last time before a law jumps. A step may pass it, and then sees the laws as they were there."""
    y: Array
    rtol: float
    atol: Array
    first_step: float
    longest_step: float

    def time(self, elapsed: float) -> float:
        """Return the time that the laws see."""
        return min(self.start + elapsed, self.latest)

    def rates(self, elapsed: float, y: Array) -> Array:
        """Return the derivative."""
        return self.equations.rates(self.time(elapsed), y)


class Stepper(Protocol):
    """The end of the last step, and the solution within it."""

    elapsed: float
    y: Array

    def step(self) -> bool:
        """Take a step, or return False and leave `elapsed` and `y` as they were."""

    def at(self, elapsed: float) -> Array:
        """Interpolate."""


class Still:
    """The stepper of a model in which nothing flows."""

    def __init__(self, stretch: Stretch) -> None:
        self.elapsed, self.y = 0.0, stretch.y

    def step(self) -> bool:
        """Go all the way."""
        self.elapsed = math.inf
        return True

    def at(self, elapsed: float) -> Array:
        """Return the state."""
        return self.y


class DenseStepper:
    """VODE, whose steps cost microseconds, with a dense Jacobian."""

    def __init__(self, stretch: Stretch) -> None:
        self.elapsed, self.y, self._before = 0.0, stretch.y, 0.0
        self._solver = ode(stretch.rates, lambda t, y: stretch.equations.dense_jacobian(stretch.time(t), y))
        self._solver.set_integrator(
            "vode",
            method="bdf",
            rtol=stretch.rtol,
            atol=stretch.atol,
            first_step=stretch.first_step,
            max_step=stretch.longest_step,
        )
        self._solver.set_initial_value(stretch.y.copy())

    def step(self) -> bool:
        """Take a step."""
        y = self._solver.integrate(self.elapsed + 1e300, step=True)
        if not (self._solver.successful() and self._solver.t > self.elapsed and math.isfinite(y.sum())):
            return False
        self._before, self.elapsed, self.y = self.elapsed, self._solver.t, y.copy()
        return True

    def at(self, elapsed: float) -> Array:
        """Interpolate."""
        return self.y if elapsed >= self.elapsed else self._solver.integrate(max(elapsed, self._before)).copy()


class SparseStepper:
    """scipy's BDF, with our linear solver in place of its sparse LU. It backs away from rates that are not finite."""

    def __init__(self, stretch: Stretch, linear: LinearSolver) -> None:
        self.elapsed, self.y = 0.0, stretch.y
        self._stretch, self._linear = stretch, linear
        self._interpolant: Any = None
        self._solver = BDF(
            stretch.rates,
            0.0,
            stretch.y,
            math.inf,
            jac=lambda t, y: stretch.equations.jacobian(stretch.time(t), y),
            rtol=stretch.rtol,
            atol=stretch.atol,
            first_step=stretch.first_step,
            max_step=stretch.longest_step,
        )
        self._solver.lu, self._solver.solve_lu = self._prepare, lambda solve, b: solve(b)
        self._solver.newton_tol = 0.03

    def _prepare(self, matrix: sparse.csc_array) -> Any:
        allowed = self._stretch.atol + self._stretch.rtol * np.abs(self.y)
        return self._linear.prepare(matrix, self._solver.h_abs, allowed)

    def step(self) -> bool:
        """Take a step."""
        self._solver.step()
        if self._solver.status == "failed" or not np.isfinite(self._solver.y).all():
            return False
        self.elapsed, self.y, self._interpolant = self._solver.t, self._solver.y, None
        return True

    def at(self, elapsed: float) -> Array:
        """Interpolate."""
        if elapsed >= self.elapsed:
            return self.y
        self._interpolant = self._interpolant or self._solver.dense_output()
        return self._interpolant(max(elapsed, self._solver.t_old))
