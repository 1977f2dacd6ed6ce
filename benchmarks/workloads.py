"""The timed workloads, as models of ours."""

import math

import sbml_spla as spla
from benchmarks.accuracy.building import grid, model_of
from tests.build import sbml

_SIZES = {"diffusion": "N", "fisher": "N", "gray-scott": "Omega"}

# The circadian oscillator of Vilar, Kueh, Barkai and Leibler (2002), with the values of BIOMD0000000035.
OSCILLATOR_START = {"DA": 1, "DR": 1} | dict.fromkeys(["DAp", "DRp", "MA", "MR", "A", "R", "C"], 0)
OSCILLATOR = [
    ("A R", "C", 2),
    ("A", "", 1),
    ("C", "R", 1),
    ("R", "", 0.2),
    ("A DA", "DAp", 1),
    ("DAp", "A DA", 50),
    ("DA", "DA MA", 50),
    ("DAp", "DAp MA", 500),
    ("MA", "", 10),
    ("MA", "A MA", 50),
    ("A DR", "DRp", 1),
    ("DRp", "A DR", 100),
    ("DR", "DR MR", 0.01),
    ("DRp", "DRp MR", 50),
    ("MR", "", 0.5),
    ("MR", "MR R", 5),
]


def oscillator_sbml() -> str:
    """The oscillator as SBML text."""
    reactions = [
        f"{' + '.join(left.split())} -> {' + '.join(right.split())}; {' * '.join(['k', *left.split()])}; k = {rate}"
        for left, right, rate in OSCILLATOR
    ]
    return sbml(reactions, species=OSCILLATOR_START)


def binding_model(cells: tuple[int, ...] = (20, 20, 20), count: float = 10, periodic: bool = False) -> spla.Model:
    """A + B ⇌ C in a box, at 0.01·A·B and C in each cell, with a hop rate of 10."""
    space = grid(cells, {"*": 10}, periodic, A=count, B=count)
    return model_of(["A + B <-> C; k * A * B - C"], space, parameters={"k": 0.01 / math.prod(cells)})()


def workload_model(name: str, size: float | None = None) -> spla.Model:
    """Return ``binding``, ``oscillator`` or a bundled model, with `size` as its N or Ω."""
    if name == "binding":
        return binding_model()
    if name == "oscillator":
        return spla.load(oscillator_sbml())
    model = spla.example(name)
    return model if size is None else model.with_values({_SIZES[name]: size})
