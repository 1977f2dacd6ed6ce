"""The errors and the cost of sensed lumped laws: ``python -m benchmarks.lumped [TABLE ...]``."""

import sys
import tomllib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import sbml_spla as spla
from benchmarks.measuring import seconds_per_run
from benchmarks.tables import Table, duration, verdict
from sbml_spla.bundled import bundled_files
from tests.build import sbml
from tests.methods.sensing.spaces import SPACES, box

Row = list[str]

_METHODS = ("auto", "nsm")
_PER_NANOMOLAR = 0.602214076 * 120  # molecules in the box of 6 × 5 × 4 µm
_LITERAL = {"laws": {"lumped": "literal"}}
_SIGMAS = 2.0  # a figure misses if it is so many standard errors past its limit
_FIRINGS = 20_000  # in a run that measures a rate

_REPRESSED = sbml(["-> P; k / (1 + (R / K)^3)"], species={"R": 1}, parameters={"k": 1, "K": 1})
_SELF_REPRESSING = sbml(["-> P; 5 * n / (1 + 4 * (P / n)^3)", "P -> ; P"], parameters={"n": 1}, initial={"P": "n"})
_GRADED = sbml(
    ["-> R; 19 * n * source", "R -> ; 3.6 * n * R / (2 * n + R)", "-> P; 1e4 * R^3 / ((0.8 * n)^3 + R^3)"],
    parameters={"n": 1, "source": 0},
)
_BAR = box([18, 6, 6], [9, 3, 3]) | {"diffusion": {"R": 8}, "parameters": {"source": "piecewise(1, x < 0.5, 0)"}}
_QUIET: dict[str, Any] = {"seed": 1, "workers": 1, "progress": False}


def _made(model: spla.Model, method: str, until: float, runs: int) -> np.ndarray:
    return model.simulate(until, points=2, method=method, runs=runs, keep="totals", **_QUIET).total("P").values[:, -1]


def _row(job: str, method: str, error: float, standard_error: float, limit: float) -> Row:
    passed = abs(error) <= limit + _SIGMAS * standard_error
    return [job, f"`{method}`", f"{error:+.1%} ± {standard_error:.1%}", f"{limit:.0%}", verdict(passed)]


def _repressed(space: dict[str, Any], molecules: int, until: float) -> spla.Model:
    """The right number of firings is `_FIRINGS`."""
    values = {"R": molecules, "K": 3 / 8 * molecules, "k": _FIRINGS * (1 + (8 / 3) ** 3) / until}
    return spla.load(_REPRESSED, space | {"diffusion": {"R": 8}}).with_values(values)


def _uniform() -> Iterator[Row]:
    for name, space in ({f"{cells}³": box([cells] * 3) for cells in (4, 10, 30)} | _other_spaces()).items():
        for molecules, until in ((72, 2.0), (723, 0.5), (7227, 0.1)):  # 1, 10 and 100 nM in the box
            model = _repressed(space, molecules, until)
            for method in _METHODS:
                made = _made(model, method, until, 6) / _FIRINGS
                yield _row(f"{molecules:,} molecules, {name}", method, made.mean() - 1, made.std(ddof=1) / 6**0.5, 0.02)


def _other_spaces() -> dict[str, dict[str, Any]]:
    return {name: SPACES[name]() for name in ("mask", "mesh", "star")}


def _gradient() -> Iterator[Row]:
    """The worst third of a bar in which R falls twentyfold, for R and for a Hill law that reads it."""
    for scale, method, runs in ((300, "auto", 300), (1000, "auto", 80), (1000, "nsm", 30), (10_000, "auto", 20)):
        model = spla.load(_GRADED, _BAR).with_values({"n": scale})
        results = (model.simulate(4, points=2, method=m, runs=n, **_QUIET) for m, n in (("ode", 1), (method, runs)))
        right, found = (
            np.concatenate([each[id].values[:, -1].reshape(-1, 3, 216).sum(axis=2) for id in "RP"], axis=1)
            for each in results
        )
        errors, spread = found.mean(axis=0) / right[0] - 1, found.std(axis=0, ddof=1) / right[0] / runs**0.5
        worst = np.argmax(np.abs(errors) - _SIGMAS * spread)
        yield _row(f"gradient, {right[0, :3].sum():,.0f} molecules", method, errors[worst], spread[worst], 0.05)


def _noise() -> Iterator[Row]:
    for nanomolar, method, cells, runs in ((1, "auto", 10, 400), (1, "nsm", 10, 400), (12, "auto", 10, 400)):
        values = {"n": round(nanomolar * _PER_NANOMOLAR)}
        mixed = _made(spla.load(_SELF_REPRESSING).with_values(values), "nsm", 1, 10_000)
        spread = _made(spla.load(_SELF_REPRESSING, box([cells] * 3)).with_values(values), method, 1, runs)
        error = spread.std(ddof=1) / mixed.std(ddof=1) - 1
        yield _row(f"noise of self-repression, {nanomolar} nM, {cells}³", method, error, (2 * runs) ** -0.5, 0.15)


def _costs() -> Iterator[Row]:
    cascade, cell = bundled_files("mapk")
    jobs = {
        "repression, 1 nM, 30³": (_REPRESSED, box([30] * 3), {"R": 72, "K": 27, "k": 1e4}, 1),
        "repression, 40 nM, 10³": (_REPRESSED, box([10] * 3), {"R": 2890, "K": 1084, "k": 4336}, 8),
        "self-repression, 12 nM, 10³": (_SELF_REPRESSING, box([10] * 3), {"n": 867}, 8),
        "self-repression, 1 µM, 10³": (_SELF_REPRESSING, box([10] * 3), {"n": 72_000}, 8),
        "self-repression, 12 nM, mesh": (_SELF_REPRESSING, SPACES["mesh"](), {"n": 462}, 4),
        "gradient": (_GRADED, _BAR, {"n": 1000}, 4),
        "mapk, to t = 5": (cascade, tomllib.loads(cell.read_text(encoding="utf-8")), {}, 5),
    }
    for job, (model, space, values, until) in jobs.items():
        sensed, literal = (
            seconds_per_run(spla.load(model, space | laws).with_values(values), 0.1, until=until, keep="totals")
            for laws in ({}, _LITERAL)
        )
        yield [job, duration(sensed), duration(literal), f"{sensed / literal:.2f}×", verdict(sensed <= 1.5 * literal)]


def main(names: list[str]) -> int:
    """Print the tables that are named, or all. Return 1 if a figure misses its limit."""
    accuracy = ["job", "method", "error", "limit", ""]
    parts = {
        "uniform": (accuracy, _uniform),
        "gradient": (accuracy, _gradient),
        "noise": (accuracy, _noise),
        "cost": (["job", "sensed", "literal", "ratio (limit 1.5)", ""], _costs),
    }
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no table {', '.join(sorted(unknown))}. They are {', '.join(parts)}.")
    warnings.simplefilter("ignore", spla.ModelWarning)
    misses = 0
    for name in names or parts:
        columns, rows = parts[name]
        table = Table(name, columns, list(rows()))
        print(table.markdown(), end="\n\n", flush=True)
        misses += table.misses
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
