"""Measurements, each made once and kept on disk."""

import functools
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import sbml_spla as spla
from reproduction.methods import METHODS
from reproduction.sizes import PAPER_RUNS, Sizes

Piece = dict[str, Any]

example = functools.cache(spla.example)


@dataclass(frozen=True)
class Store:
    """The sizes to run at, and the folder of what has been run."""

    sizes: Sizes
    folder: Path
    without: frozenset[str] = frozenset()

    def methods(self, names: Iterable[str]) -> list[str]:
        """Those of some methods that are to be shown."""
        return [name for name in names if name not in self.without]

    def forget(self, method: str) -> None:
        """Have a method's pieces measured again."""
        for path in self.folder.glob(f"{method}_*.npz"):
            path.unlink()

    def piece(self, measure: Callable[..., Piece], method: str, *arguments: Any) -> Piece:
        """Return ``measure(method, seed, *arguments)``. The seed follows from the rest, so pieces are independent."""
        words = [f"{each:g}" if isinstance(each, int | float) else each for each in arguments]
        name = "_".join([method, measure.__name__, *words])
        path = self.folder / f"{name}.npz"
        if not path.exists():
            start = time.process_time()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*stability limit")  # it is one of the things that are shown
                measured = measure(method, zlib.crc32(name.encode()), *arguments)
            self.folder.mkdir(parents=True, exist_ok=True)
            unfinished, spent = path.with_suffix(".tmp"), time.process_time() - start
            with unfinished.open("wb") as file:
                np.savez_compressed(file, spent=spent, **measured)
            unfinished.replace(path)
            print(f"{name}: {spent:.1f} s", file=sys.stderr)
        with np.load(path) as stored:
            return dict(stored)


def simulate(name: str, molecules: float, method: str, until: float | None = None, **options: Any) -> spla.Result:
    """Run the bundled diffusion or Fisher model."""
    model = example(name).with_values({"N": molecules})
    return model.simulate(until, method=METHODS[method].method, progress=False, **options)


def cost(method: str, seed: int, name: str, molecules: float, steps: float) -> Piece:
    """The mean steps and processor seconds of a whole run, on one thread, with two outputs."""
    model = example(name).with_values({"N": molecules})
    options = {"method": METHODS[method].method, "points": 2, "seed": seed, "workers": 1, "progress": False}
    model.simulate(1e-12, **options)  # compiles

    def timed(runs: int) -> Piece:
        start = time.process_time()
        result = model.simulate(runs=runs, **options)
        return {"steps": float(result.steps.mean()), "seconds": (time.process_time() - start) / runs, "runs": runs}

    first = timed(1)
    runs = int(min(steps / max(first["steps"], 1), PAPER_RUNS))
    return timed(runs) if runs > 1 else first
