"""The arrays that a method steps. Nothing here says what kind of geometry they came from."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from sbml_spla.kinetics.network import Network
    from sbml_spla.system.stimuli.protocol import Stimuli, Timing


@dataclass(frozen=True, eq=False)
class Transport:
    """A molecule of variable v hops from i to j at ``coefficient[v] * hops[operator[v]][i, j]``.

    Species that share a region, and whose diffusion coefficients have the same profile, share one matrix. A matrix
    has no diagonal, no stored zeros and no duplicate entries.
    """

    hops: tuple[csr_array, ...]
    operator: NDArray[np.int64]  # (variables,); -1 for what stays put
    coefficient: NDArray[np.float64]  # (variables,)
    unbalanced: frozenset[int] = frozenset()
    """The operators with a drift or with one-way arcs."""

    def is_balanced(self, variable: int) -> bool:
        """Tell whether an even concentration is in detailed balance: ``size[i] * hops[i, j]`` is symmetric."""
        return int(self.operator[variable]) not in self.unbalanced


@dataclass(frozen=True)
class Mean:
    """A held variable that stands, in every subvolume, for `per_molecule` times the total of a species."""

    variable: int
    species: int
    per_molecule: float
    renewed: bool
    """The dynamics read it, so a global event keeps it up to date. Any other is computed for each output."""


@dataclass(frozen=True, eq=False)
class NeighbourMean:
    """A held variable that stands for ``weights @ counts`` of a species: its mean over the adjoining subvolumes."""

    variable: int
    species: int
    weights: csr_array
    per_molecule: float
    """Where the species is spread evenly, the mean is this times its total."""


class Pooling(Enum):
    """What a field becomes when subvolumes are joined."""

    SUM = "sum"
    MEAN = "mean"
    INVERSE = "inverse"  # the inverse of the sum of its inverses


class ChangingTransport(Protocol):
    """Diffusion that events or stimuli change. Its *coefficients* are the values that it reads, in each subvolume."""

    rows: tuple[int, ...]
    """The held variables behind them."""
    timings: tuple[Timing, ...]
    """When they also follow the time."""
    initial: NDArray[np.float64]
    """The coefficients that give `System.transport`."""

    def over(self, state: NDArray[np.float64], start: float, end: float) -> NDArray[np.float64]:
        """Return the mean coefficients over a time in which no event or stimulus begins or ends."""

    def build(self, coefficients_now: NDArray[np.float64], time: float) -> Transport:
        """Return the transport that some coefficients give."""


@dataclass(frozen=True, eq=False)
class System:
    """A network in a space.

    The sites are the subvolumes, followed by the faces on which a reaction reads or changes both sides. A reaction
    between a membrane and its first-named side runs in the subvolume and needs no face.
    """

    name: str
    """The model's file, for messages."""
    network: Network
    constants: NDArray[np.float64]
    """(constants,)"""
    fields: NDArray[np.float64]
    """(fields, sites). Finite everywhere."""
    whole_fields: NDArray[np.float64]
    """(fields,): the whole model seen as one site, whose state is each species' total and every other variable's
    mean, weighted by `share`. Global events are evaluated there."""
    home: NDArray[np.int64]
    """(faces, variables): the subvolume in which a face finds each variable."""
    initial: NDArray[np.float64]
    """(variables, subvolumes): expected values at time 0, not yet rounded."""
    lives: NDArray[np.bool_]
    """(variables, subvolumes). A species is 0 and stays 0 where this is false."""
    present: dict[str, NDArray[Any]]
    """(subvolumes,): what a recorded value is multiplied by. For each species that does not live everywhere, whether
    it lives there; and where only totals are kept, the weights of any id that is averaged over its own regions."""
    share: NDArray[np.float64]
    """(subvolumes,): each subvolume's part of the whole volume."""
    transport: Transport
    measure: tuple[NDArray[np.float64], ...]
    """Per variable, each subvolume's part of its region: of the area, if that is a membrane."""
    pooling: tuple[Pooling, ...]
    """Per field."""
    sensed: bool = False
    """Whether `auto` and `nsm` have the laws that are not mass action read the concentration around a site."""
    in_slabs: bool = False
    """Its subvolumes are blocks of finer ones, and were cut where concentrations differ."""
    means: tuple[Mean, ...] = ()
    """What rules read of the species in other regions."""
    neighbours: tuple[NeighbourMean, ...] = ()
    """The simulator keeps them up to date, round any method. They have no meaning on other subvolumes."""
    stimuli: Stimuli | None = None
    """What is done to it during a run. A system on other subvolumes must drop this and the next two."""
    changing_transport: ChangingTransport | None = None
    regions: tuple[NDArray[np.bool_], ...] = ()
    """Where only totals are kept: the subvolumes of each region that has a total of its own."""

    @property
    def subvolumes(self) -> int:
        """The number of subvolumes."""
        return len(self.share)

    @property
    def sites(self) -> int:
        """The number of subvolumes and faces."""
        return self.subvolumes + len(self.home)
