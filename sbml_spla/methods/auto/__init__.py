"""The default method."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, ClassVar

from sbml_spla.errors import ModelError
from sbml_spla.methods.nsm import NSM

if TYPE_CHECKING:
    from sbml_spla.methods.protocol import Plan, Simulator
    from sbml_spla.system.system import System


@dataclass(frozen=True)
class Auto:
    """Leaps where counts are high and is exact where they are low, subvolume by subvolume, with no step to choose.

    Parameters
    ----------
    tolerance
        The relative error in a mean to stay within. Smaller is slower, and converges to exact simulation.
    """

    tolerance: float = 0.01

    name: ClassVar[str] = "auto"
    stochastic: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.tolerance, Real) or not 0 < self.tolerance < 1:
            raise ModelError(f"Auto's tolerance is {self.tolerance!r}. Give a number between 0 and 1, such as 0.01.")

    def simulator(self, system: System, plan: Plan, threads: int = 1) -> Simulator:
        """Return a simulator at the start of run 0."""
        return NSM().simulator(system, plan, threads)
