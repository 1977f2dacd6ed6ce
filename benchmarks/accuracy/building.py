"""Short ways to write a case's model and to pick its samples."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import sbml_spla as spla
from tests.build import sbml


def model_of(reactions: Sequence[str], space: dict[str, Any] | None = None, **parts: Any) -> Callable[[], spla.Model]:
    """Put off building a model. The other arguments are those of `tests.build.sbml`."""
    return lambda: spla.load(sbml(reactions, **parts), space)


def grid(cells: Sequence[int], hops: dict[str, float], periodic: bool = False, **counts: Any) -> dict[str, Any]:
    """A sidecar for cells of unit width, with each species' hop rate and its counts at the start."""
    return {
        "geometry": {"size": list(cells), "cells": list(cells), "periodic": periodic},
        "diffusion": hops,
        "initial": [{"species": species, "count": count} for species, count in counts.items()],
    }


def in_cell(cell: int, count: float) -> str:
    """A formula for a count in one cell of a row."""
    return f"piecewise({count}, x > {cell} && x < {cell + 1}, 0)"


def first_time(happened: Any, times: np.ndarray) -> np.ndarray:
    """For each run, the first output at which something holds, or else the last."""
    happened = np.asarray(happened)
    return np.where(happened.any(axis=1), times[happened.argmax(axis=1)], times[-1])
