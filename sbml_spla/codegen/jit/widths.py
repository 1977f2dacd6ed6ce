"""Fields that hold one site's values or, in a struct's `widened` class, the lanes of a block of sites."""

from dataclasses import dataclass
from typing import Annotated, Any

from numba import types
from numpy.typing import NDArray

from sbml_spla.codegen.jit.buffers import BufferType
from sbml_spla.codegen.jit.lanes import LANES, MASK


@dataclass(frozen=True)
class Widening:
    """A field's two types."""

    narrow: Any
    wide: Any


Each = Annotated[Any, Widening(types.float64, LANES)]
Reals = Annotated[NDArray[Any], Widening(BufferType(types.float64, 1), BufferType(LANES, 1))]
Reals2 = Annotated[NDArray[Any], Widening(BufferType(types.float64, 2), BufferType(LANES, 2))]
Truths = Annotated[NDArray[Any], Widening(BufferType(types.boolean, 1), BufferType(MASK, 1))]
