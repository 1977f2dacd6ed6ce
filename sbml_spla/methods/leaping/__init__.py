"""Leaping with one step τ for the whole system: what `spla`, `marquez-lago` and `rossinelli` share.

The modules follow the nine steps of the SPLA paper's algorithm:

- `state`: the arrays (step 1);
- `moments` and `selection`: τ, from the paper's two tables (step 2);
- `classes`: the four classes, the exact events and the firings (steps 3 to 6);
- `update`: the new counts and the post-leap check (steps 7 and 8);
- `loop`: the steps in order (step 9).
"""

import math
from dataclasses import dataclass
from enum import IntEnum


class Selection(IntEnum):
    """What τ keeps from changing much."""

    SPECIES = 0  # SB-aμ: each count
    SPECIES_APART = 1  # each count, under reactions alone and under diffusion alone
    REACTION = 2  # RB-aμ: each propensity, relative to itself
    TOTAL = 3  # RB-a0: each propensity, relative to its subvolume's total


@dataclass(frozen=True)
class Scheme:
    """All that one such method differs from another in. By default every channel is Poisson."""

    selection: Selection
    epsilon: float
    incoming: bool = True
    exact_up_to: float = 0.0
    """Expected firings: the paper's '≈1'."""
    poisson_up_to: float = math.inf
    """Expected firings: the paper's '≫1'."""
    exact_reactions: bool = False
    most_hopping_exactly: float = 0.0
    """The largest count whose hops may be exact."""
    exact_subvolumes: bool = False
    """A subvolume's channels are exact together, by their total, in place of the two rules above."""
