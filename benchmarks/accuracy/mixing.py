"""Cases in which diffusion nearly keeps a cell well mixed, and what is left of space still decides the answer.

They are made to break coarse blocks. Laws are for the whole geometry, as in `transport`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from benchmarks.accuracy import theory
from benchmarks.accuracy.building import first_time, grid, model_of
from benchmarks.accuracy.case import Case
from sbml_spla.methods.auto.forcing import Forced

Region = Callable[..., np.ndarray]


def converted(space: dict[str, Any], source: Any = 0, rate: Any = 0) -> Callable[[], Any]:
    """A is made, diffuses, and turns into B, which stays put."""
    fields = {"parameters": {"s": source, "c": rate}}
    return model_of(["-> A; s", "A -> B; c * A"], space | fields, parameters={"s": 0, "c": 0})


def centres(cells: list[int]) -> list[np.ndarray]:
    """The coordinates of each cell's centre."""
    return [axis.ravel() + 0.5 for axis in np.indices(cells)]


class Linear:
    """The exact means of `converted` in cells of unit width, whose generator is symmetric."""

    def __init__(self, cells: list[int], coefficient: float, rate: Any, inside: Any = True) -> None:
        places = np.transpose(centres(cells))
        inside, self.rate = np.broadcast_to(inside, len(places)), np.broadcast_to(rate, len(places))
        joined = (np.abs(places[:, None] - places).sum(axis=2) == 1) & inside & inside[:, None]
        self._rates, self._modes = linalg.eigh(theory.generator(coefficient * joined) - np.diag(self.rate))

    def at(self, time: float, start: Any = 0.0, source: Any = 0.0) -> dict[str, np.ndarray]:
        """A and B in each cell."""
        z = np.minimum(self._rates * time, -1e-6)
        powers = np.exp(z), time * np.expm1(z) / z, time**2 * (np.expm1(z) - z) / z**2
        start, source = (self._modes.T @ np.broadcast_to(each, len(z)) for each in (start, source))
        now, so_far = (self._modes @ (powers[k] * start + powers[k + 1] * source) for k in (0, 1))
        return {"A": now, "B": self.rate * so_far}


def _sums(cells: list[int], regions: dict[str, tuple[str, int, Region]]) -> Callable[[Any], dict[str, np.ndarray]]:
    """Observe a species at one output in each region."""

    def observe(result):
        found = {}
        for name, (species, output, region) in regions.items():
            counts = np.nan_to_num(result[species].values[:, output])
            found[name] = counts.reshape(len(counts), -1) @ region(*centres(cells))
        return found

    return observe


def corner_source() -> Case:
    """One corner of a bar holds a gradient, which leaves its trace in what stays put."""
    cells, hop, rate, made, times = [20, 6, 6], 1000, 10, 1e5, [0.2, 0.5]
    source = f"piecewise({made * np.prod(cells) / 4}, x < 1 && y < 2 && z < 2, 0)"
    regions = {
        "A in the near third": ("A", 1, lambda x, y, z: x < 7),
        "A in the far third, early": ("A", 0, lambda x, y, z: x > 13),
        "A in the near half of a section": ("A", 1, lambda x, y, z: (x < 7) & (y < 3)),
        "A in one far cell": ("A", 1, lambda x, y, z: (x == 15.5) & (y == 2.5) & (z == 4.5)),
        "B in the near third": ("B", 0, lambda x, y, z: x < 7),
        "B in the far third": ("B", 1, lambda x, y, z: x > 13),
    }

    def exact():
        x, y, z = centres(cells)
        linear, sources = Linear(cells, hop, rate), made / 4 * ((x < 1) & (y < 2) & (z < 2))
        return {
            name: theory.poisson(linear.at(times[output], source=sources)[species] @ region(x, y, z))
            for name, (species, output, region) in regions.items()
        }

    model = converted(grid(cells, {"A": hop}), source, rate)
    return Case("corner-source", "a gradient held by a local source", model, times, 600, _sums(cells, regions), exact)


def _independent(
    cells: list[int], regions: dict[str, tuple[str, int, Region]], molecules: int, chances: Callable[[int], dict]
) -> dict[str, Any]:
    return {
        name: theory.binomial(molecules, chances(output)[species] @ region(*centres(cells)))
        for name, (species, output, region) in regions.items()
    }


def two_chambers() -> Case:
    """Molecules start in one cell, fill its chamber at once, and leak into another through a neck one cell wide."""
    cells, hop, molecules, times = [18, 7, 7], 5000, 20_000, [0.1, 0.3]
    space = grid(cells, {"A": hop}, A=f"piecewise({molecules}, x < 1 && y < 1 && z < 1, 0)")
    space["geometry"]["inside"] = "abs(x - 9) > 2 || (abs(y - 3.5) < 0.5 && abs(z - 3.5) < 0.5)"
    regions = {
        "A beyond the neck, early": ("A", 0, lambda x, y, z: x > 11),
        "A beyond the neck": ("A", 1, lambda x, y, z: x > 11),
        "B beyond the neck": ("B", 1, lambda x, y, z: x > 11),
        "A in half of the first chamber": ("A", 0, lambda x, y, z: (x < 7) & (y > 4)),
    }

    def exact():
        x, y, z = centres(cells)
        linear = Linear(cells, hop, 1.0, (np.abs(x - 9) > 2) | ((y == 3.5) & (z == 3.5)))
        return _independent(cells, regions, molecules, lambda k: linear.at(times[k], x + y + z < 2))

    model, observe = converted(space, rate=1), _sums(cells, regions)
    return Case("two-chambers", "a thin neck between well-mixed chambers", model, times, 800, observe, exact)


def hidden_target(molecules: int = 3) -> Case:
    """Molecules from a corner search a cube for one cell, which takes them up nearly as fast as they can come."""
    cells, hop, rate, times = [9, 9, 9], 20_000, 30_000, [0.02, 0.05]
    space = grid(cells, {"A": hop}, A=f"piecewise({molecules}, x < 1 && y < 1 && z < 1, 0)")
    target = f"piecewise({rate}, abs(x - 5.5) + abs(y - 5.5) + abs(z - 4.5) < 0.5, 0)"
    regions = {
        "A left, early": ("A", 0, lambda x, y, z: x > 0),
        "A left": ("A", 1, lambda x, y, z: x > 0),
        "B in the target": ("B", 1, lambda x, y, z: (x == 5.5) & (y == 5.5) & (z == 4.5)),
    }

    def exact():
        x, y, z = centres(cells)
        linear = Linear(cells, hop, rate * ((x == 5.5) & (y == 5.5) & (z == 4.5)))
        return _independent(cells, regions, molecules, lambda k: linear.at(times[k], x + y + z < 2))

    model, observe = converted(space, rate=target), _sums(cells, regions)
    return Case("hidden-target", "a rare molecule finding a small target", model, times, 20_000, observe, exact)


def late_pulse() -> Case:
    """A pulse comes into one end of a well-mixed bar, and is looked at before it has spread and after."""
    cells, hop, rate, made, added, at, times = [20, 6, 6], 2000, 2, 2e4, 50_000, 0.5, [0.4, 0.52, 1.0]
    space = grid(cells, {"A": hop})
    space["stimulus"] = [{"species": "A", "where": "x < 1", "at": at, "add": added}]
    regions = {
        "A near, before": ("A", 0, lambda x, y, z: x < 7),
        "A near, just after": ("A", 1, lambda x, y, z: x < 7),
        "A far, just after": ("A", 1, lambda x, y, z: x > 13),
        "A far, at the end": ("A", 2, lambda x, y, z: x > 13),
        "B near, at the end": ("B", 2, lambda x, y, z: x < 7),
    }

    def exact():
        linear, start, found = Linear(cells, hop, rate), (centres(cells)[0] < 1) / np.prod(cells[1:]), {}
        for name, (species, output, region) in regions.items():
            there, since = region(*centres(cells)), max(times[output] - at, 0)
            steady = linear.at(times[output], source=made / np.prod(cells))[species] @ there
            pulse = theory.binomial(added * (since > 0), linear.at(since, start)[species] @ there)
            found[name] = theory.Moments(steady + pulse.mean, (steady + pulse.sd**2) ** 0.5)
        return found

    model, observe = converted(space, made, rate), _sums(cells, regions)
    return Case("late-pulse", "a pulse into a well-mixed state", model, times, 150, observe, exact)


def sticky_pair(pairs: int = 1) -> Case:
    """Molecules of A search a periodic cube for one enzyme, which converts a third of those that meet it."""
    cells, hop, rate, times = [8, 8, 8], 2000, 4000, np.linspace(0.05, 0.4, 8)
    space = grid(cells, {"A": 2 * hop}, periodic=True)
    space["initial"] = [{"species": "A", "total": pairs}, {"species": "E", "total": 1}]
    model = model_of([f"A + E -> E; {rate / np.prod(cells)} * A * E"], space)

    def observe(result):
        left = result.total("A").values
        return {"A left": left[:, 3], "first seen gone": first_time(left == 0, times)}

    def exact():
        ring = theory.tube(np.ones(cells[0]), periodic=True)
        q = 2 * hop * sum(np.kron(np.kron(np.eye(8**k), ring), np.eye(8 ** (2 - k))) for k in range(3))
        q[0, 0] -= rate
        rates, modes = linalg.eigh(q)
        left = np.exp(np.outer(times, rates)) @ modes.sum(axis=0) ** 2 / len(q)
        found = {"A left": theory.binomial(pairs, left[3])}
        return found | ({"first seen gone": theory.first_seen(times, left)} if pairs == 1 else {})

    about = "binding that is limited by diffusion"
    return Case("sticky-pair", about, model, times, 20_000, observe, exact, "totals")


# On grids so small that their answers can be had exactly, `auto` would not find these two worth a pilot run.
_ON_BLOCKS = (replace(case, method=Forced(strategy="coarse-blocks")) for case in (corner_source(), two_chambers()))
CASES = (*_ON_BLOCKS, hidden_target(), late_pulse(), sticky_pair())
