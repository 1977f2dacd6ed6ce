"""The reaction network of one site, as sympy expressions.

A *site* is a place where channels fire: a subvolume, or a face between two regions. Every site has the same network.
Sites differ in their *fields*, and a channel is off wherever its `weight` field is 0.

Expressions are over `TIME` and the symbols of the variables, fields, constants and definitions. Besides sums,
products, powers and numbers they use only the functions that `sbml_spla.codegen.operations` names. Truth is a number:
0 is false.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np
import sympy
from numpy.typing import NDArray

TIME = sympy.Symbol("<time>", real=True)

STOP = "#stop"
"""The id of the event that sets nothing, and ends the run."""
STIMULI = "#stimuli"
"""The id of an event that never fires, by which a document says what stimuli may write. No network has it."""


class Kind(Enum):
    """How a variable changes."""

    COUNT = "count"  # a species that reacts or moves: whole molecules in a stochastic run
    CONTINUOUS = "continuous"  # governed by a rate rule; a species of this kind may also diffuse
    HELD = "held"  # set at the start and by events, and never rounded


@dataclass(frozen=True)
class Variable:
    """One row of the state. A species is stored in molecules, anything else as its SBML value.

    If a rate rule governs a concentration in a compartment whose size varies, the row holds the molecules that it
    would be at the first size. Its observable has the true number.
    """

    id: str
    symbol: sympy.Symbol
    kind: Kind
    is_species: bool
    is_mean: bool = False
    """It is held, and stands for a species' mean over its region: see `System.means`."""
    of_neighbours: bool = False
    """That mean is over the adjoining subvolumes instead, and changes with no event: see `System.neighbours`."""


@dataclass(frozen=True)
class Definition:
    """A named expression, such as an assignment rule. It reads only the definitions before it."""

    symbol: sympy.Symbol
    value: sympy.Expr


@dataclass(frozen=True)
class Change:
    """What one firing adds to a variable. The amount may be fractional, and may depend on the state."""

    variable: int
    amount: sympy.Expr


@dataclass(frozen=True)
class MassAction:
    """A propensity of the form ``coefficient * product of X (X - 1) ... (X - copies + 1)``.

    The coefficient reads only constants, fields and held variables, directly or through definitions.
    """

    coefficient: sympy.Expr
    reactants: tuple[tuple[int, int], ...]  # (variable, copies); catalysts too


@dataclass(frozen=True)
class Channel:
    """One direction of a reaction, or of the exchange with a wall."""

    id: str
    reaction: str
    propensity: sympy.Expr
    """Firings per time, never negative. It includes the weight, and leaves `needs` to the methods."""
    weight: int
    """Index of the field that says how much of this channel a site has. Where it is 0 the law is not looked at."""
    changes: tuple[Change, ...]
    """Net changes, at most one per variable."""
    needs: tuple[Change, ...]
    """Molecules that must be present for a firing, unless mass action already vanishes without them."""
    unheeded: tuple[int, ...]
    """The needed variables without which the law would go on: a constant drain's, but not an enzyme's."""
    mass_action: MassAction | None
    net: bool = False
    """It is one direction of a law that is meant to take either sign, and is not split."""


@dataclass(frozen=True)
class Flux:
    """A reaction for the deterministic limit: its law as written, of either sign, in molecules per time."""

    id: str
    rate: sympy.Expr
    weight: int
    changes: tuple[Change, ...]


@dataclass(frozen=True)
class RateRule:
    """The time derivative of a continuous variable in a subvolume where it lives, in the variable's own units."""

    variable: int
    rate: sympy.Expr


@dataclass(frozen=True)
class Assignment:
    """An event sets a variable to ``value * factor``.

    `value` is the SBML formula, evaluated at trigger or at execution time, on the whole model for a global event.
    `factor` takes it to the variable's own units, and is evaluated in each subvolume at execution: the scale, times
    the compartment's size for a concentration, and 1 for what is no species.
    """

    variable: int
    value: sympy.Expr
    factor: sympy.Expr


@dataclass(frozen=True)
class Event:
    """An SBML event. A local one fires in each subvolume apart, a global one reads and sets the whole model."""

    id: str
    trigger: sympy.Expr
    initial_value: bool
    persistent: bool
    values_from_trigger_time: bool
    delay: sympy.Expr | None
    priority: sympy.Expr | None
    assignments: tuple[Assignment, ...]
    local: bool


@dataclass(frozen=True)
class Observable:
    """An SBML id that can be recorded: a species in molecules, anything else as its value."""

    id: str
    value: sympy.Expr
    is_species: bool
    varies: bool


@dataclass(frozen=True)
class Network:
    """All that happens at one site. It holds no value that `Model.with_values` can change."""

    variables: tuple[Variable, ...]
    constants: tuple[sympy.Symbol, ...]
    fields: tuple[sympy.Symbol, ...]
    definitions: tuple[Definition, ...]
    channels: tuple[Channel, ...]
    fluxes: tuple[Flux, ...]
    margins: tuple[sympy.Expr, ...]
    """The denominators in the laws that a change in counts can take to 0."""
    rate_rules: tuple[RateRule, ...]
    events: tuple[Event, ...]
    observables: tuple[Observable, ...]
    stimulated: tuple[int, ...] = ()
    """The variables that stimuli write, in any subvolume, at stops."""

    @property
    def counted(self) -> NDArray[np.bool_]:
        """For each variable, whether it is a number of whole molecules."""
        return np.array([variable.kind is Kind.COUNT for variable in self.variables], bool)
