"""A result one output time at a time, so that a file of any size can be written from it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sbml_spla.results.quantities import Contents


def each_time(contents: Contents) -> Iterator[Contents]:
    """Yield the result at each of its output times."""
    header = contents.header
    timed = {name: dims.index("time") for name, dims in header.variables.items() if "time" in dims}
    finished = np.reshape(contents.finished, header.sweep_shape)
    for point in range(contents.points):
        now = slice(point, point + 1)
        arrays = {name: contents.arrays[name][(*[slice(None)] * axis, now)] for name, axis in timed.items()}
        yield Contents(replace(header, times=header.times[now]), {**contents.arrays, **arrays, "finished": finished})
