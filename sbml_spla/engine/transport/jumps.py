"""Rows of exp(tQ): where a molecule is after any number of hops, in one draw.

Time is measured as z, the mean number of hops from the subvolume that is left fastest. Level k of a *ladder* is the
kernel of z = 2^k `SHORTEST`, and the square of the level before. Nothing here assumes detailed balance.
"""

import functools
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Nodes, Struct, call, entry, kernel
from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.state.tables import padded
from sbml_spla.system.system import System

SHORTEST = 2.0**-10
LEVELS = 64
MOST_SUBVOLUMES = 10_000  # a ladder takes up to 20 kB for each
_WIDEST, _ENTRIES = 256, 2**18  # a level may have rows so long, or so many entries in all
_NEGLIGIBLE = 1e-9  # of the molecules that move: a smaller entry is dropped
_TAIL, _BULK = 6.0, 2.0  # how far the kept entries reach, and most molecules, in units of √z
_MIXED = 1e-7  # no entry of a level differs by more from the level before


class Ladders(Struct):
    """The ladders of every operator. A row lists its likeliest target first, and is stored down a column."""

    stateful = False
    first: Ints  # per operator, its level 0 in `start`; and the end
    mixed: Ints  # per operator: its last level serves for any longer time
    start: Ints  # per level, its first entry in the two below; and the end
    tails: Floats2  # (entries, subvolumes): the chance of this target or a later one. A level ends with zeros.
    targets: Nodes  # the same shape, flattened

    # The rows again, without their first entries, as Walker's alias tables: one look-up for a molecule. Here a row's
    # entries are adjacent.
    split: Floats  # the chance of the first of an entry's two places
    places: Nodes


@kernel
def _pair_off(ladders: Ladders, first: int, last: int) -> None:
    """Top up each entry of a row from the likeliest that still has some to spare. The row is in falling order."""
    split, places, donor, taker = ladders.split, ladders.places, first, last - 1
    while donor < taker:
        if split[donor] < 1.0:
            places[2 * donor + 1] = places[2 * donor + 2]
            split[donor + 1] -= 1.0 - split[donor]
            donor += 1
        else:
            places[2 * taker + 1] = places[2 * donor]
            split[donor] -= 1.0 - split[taker]
            taker -= 1
    split[donor] = 1.0


@entry
def _make_aliases(ladders: Ladders) -> int:
    tails, columns = ladders.tails, len(ladders.tails[0])
    for level in range(len(ladders.start) - 1):
        top, width = ladders.start[level] + 1, ladders.start[level + 1] - ladders.start[level] - 2
        for subvolume in range(columns if width else 0):
            first, scale = top * columns + subvolume * width, width / max(tails[top, subvolume], 1e-300)
            for k in range(width):
                ladders.split[first + k] = scale * (tails[top + k, subvolume] - tails[top + k + 1, subvolume])
                ladders.places[2 * (first + k)] = ladders.targets[(top + k) * columns + subvolume]
            _pair_off(ladders, first, first + width)
    return 0


@dataclass(frozen=True)
class Reach:
    """What is known of a ladder without making it."""

    levels: int
    widths: NDArray[np.float64]
    """For each of `LEVELS` levels, about how many subvolumes share most of the molecules from one."""


@dataclass(frozen=True)
class _Hops:
    """A hop matrix that equals any other with the same entries, so that the systems of a sweep share their tables."""

    digest: bytes
    matrix: sparse.csr_array = field(compare=False)


@per_object
def _hops_of(system: System) -> tuple[_Hops, ...]:
    parts = ((hops, (hops.indptr, hops.indices, hops.data)) for hops in system.transport.hops)
    return tuple(_Hops(hashlib.sha256(b"".join(map(np.ndarray.tobytes, arrays))).digest(), m) for m, arrays in parts)


def reaches_of(system: System) -> list[Reach]:
    """Return each operator's reach."""
    return list(map(_reach, _hops_of(system)))


def ladders_of(system: System) -> Ladders:
    """Build the ladders, unless a recent system had the same hops."""
    return _ladders(_hops_of(system))


def _ball_sizes(hops: sparse.csr_array, most: int) -> list[int]:
    """How many subvolumes are within 0, 1, 2... hops of a well-connected one, until that is all or over `most`."""
    degree = np.diff(hops.indptr)
    hubs = np.flatnonzero(degree == degree.max())
    edge, sizes = [int(hubs[len(hubs) // 2])], [1]
    seen = set(edge)
    while edge and len(seen) <= most:
        edge = list({int(to) for at in edge for to in hops.indices[hops.indptr[at] : hops.indptr[at + 1]]} - seen)
        seen.update(edge)
        sizes.append(len(seen))
    return sizes


def _widest_row(subvolumes: int) -> int:
    return max(_WIDEST, _ENTRIES // subvolumes)


@functools.lru_cache(maxsize=16)
def _reach(hops: _Hops) -> Reach:
    most, spread = _widest_row(hops.matrix.shape[0]), np.sqrt(SHORTEST * 2.0 ** np.arange(LEVELS))
    sizes = np.array(_ball_sizes(hops.matrix, most), float)
    radii = np.arange(len(sizes))
    fits = np.interp(2 + _TAIL * spread, radii, sizes) <= most
    return Reach(max(int(fits.sum()), 1), np.interp(1 + _BULK * spread, radii, sizes))


def _pruned(spread: sparse.csr_array, z: float) -> sparse.csr_array:
    spread.data[spread.data < _NEGLIGIBLE * min(z, 1.0)] = 0.0
    spread.eliminate_zeros()
    spread.data /= spread.sum(axis=1).repeat(np.diff(spread.indptr))
    return spread


def _kernels(hops: sparse.csr_array) -> Iterator[sparse.csr_array]:
    """The levels, until they no longer change. The first is a Poisson number of uniformised hops, up to 3."""
    subvolumes, leave = hops.shape[0], hops.sum(axis=1)
    fastest = leave.max() or 1.0
    hop = sparse.csr_array((hops + sparse.diags_array(fastest - leave)) / fastest)
    same, z = sparse.eye_array(subvolumes, format="csr"), SHORTEST
    spread = _pruned(same + z * hop @ (same + z / 2 * hop @ (same + z / 3 * hop)), z)
    # The slowest exchange must have had time to show before a lack of change means anything.
    settling = fastest / hops.data.min() if hops.nnz else 0.0
    while True:
        yield spread
        before, z = spread, 2 * z
        dense = spread.toarray() if 8 * spread.nnz > subvolumes**2 else None
        spread = _pruned(spread @ spread if dense is None else sparse.csr_array(dense @ dense), z)
        if z > settling and abs(spread - before).max() < _MIXED:
            return


def _tabulated(spread: sparse.csr_array) -> tuple[NDArray[np.float64], NDArray[np.uint32]]:
    lengths = np.diff(spread.indptr)
    rows = np.arange(len(lengths)).repeat(lengths)
    order, ranks = np.lexsort((-spread.data, rows)), np.arange(spread.nnz) - spread.indptr[rows]
    chances = np.zeros((lengths.max() + 1, padded(len(lengths))))
    targets = np.zeros(chances.shape, np.uint32)
    chances[ranks, rows], targets[ranks, rows] = spread.data[order], spread.indices[order]
    return np.cumsum(chances[::-1], axis=0)[::-1], targets


@functools.lru_cache(maxsize=2)
def _ladders(operators: tuple[_Hops, ...]) -> Ladders:
    levels, first, mixed = [], [0], []
    for hops in operators:
        most, ended = _reach(hops).levels, True
        for level, spread in enumerate(_kernels(hops.matrix)):
            levels.append(_tabulated(spread))
            # The second test is for a graph that is far better connected elsewhere than where its reach was judged.
            if level + 1 == most or len(levels[-1][0]) > 4 * _widest_row(spread.shape[0]):
                ended = level + 1 == LEVELS
                break
        first.append(len(levels))
        mixed.append(ended)
    tails, targets = zip(*levels, strict=True)
    size = sum(level.size for level in tails)
    ladders = Ladders(
        first=first,
        mixed=mixed,
        start=np.cumsum([0, *map(len, tails)]),
        tails=np.concatenate(tails),
        targets=np.concatenate(targets).ravel(),
        split=np.zeros(size),
        places=np.zeros(2 * size, np.uint32),
    )
    call(_make_aliases.bind(ladders))
    return ladders
