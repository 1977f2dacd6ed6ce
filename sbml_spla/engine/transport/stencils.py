"""The neighbours of a regular grid as a few shared rows of offsets, which stay in the processor's cache.

The grid is recognised from the hops alone: subvolumes are of one *kind* if their neighbours lie at the same offsets.
"""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

from sbml_spla.codegen.jit import Ints, Struct
from sbml_spla.codegen.jit.buffers import BufferType
from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.transport.alias import alias_table_of
from sbml_spla.system.system import System

Bytes = Annotated[NDArray[np.uint8], BufferType(types.uint8, 1)]
Bytes2 = Annotated[NDArray[np.uint8], BufferType(types.uint8, 2)]
_MOST_KINDS = 256


class Stencils(Struct):
    """Column c of the alias table leads from subvolume i to ``i + offsets[first + kind[i] * width + c]``."""

    stateful = False
    first: Ints  # per operator; -1 where the subvolumes are of too many kinds, or differ in volume
    kind: Bytes2  # (operators, subvolumes)
    offsets: Ints


@per_object
def stencils_of(system: System) -> Stencils:
    """Find the stencils."""
    alias, count = alias_table_of(system), system.subvolumes
    first, kind = np.full(len(alias.width), -1), np.zeros((len(alias.width), count), np.uint8)
    offsets: list[int] = []
    for operator, (start, width) in enumerate(zip(alias.offset, alias.width, strict=True)):
        if not width or np.ptp(system.share) > 1e-9 * system.share[0]:
            continue
        rows = alias.plain[start : start + count * width].reshape(count, width) - np.arange(count)[:, None]
        keys = rows @ np.random.default_rng(0).integers(2**62, size=width)
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        if len(examples) <= _MOST_KINDS and np.array_equal(rows[examples][kinds], rows):
            first[operator], kind[operator] = len(offsets), kinds
            offsets += rows[examples].ravel().tolist()
    return Stencils(first=first, kind=kind, offsets=offsets)
