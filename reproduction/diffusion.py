"""Pure diffusion: N molecules spread from one of 40 cells for 2 s."""

import numpy as np
import xarray as xr
from scipy.linalg import expm

import sbml_spla as spla
from reproduction.drawing import Finding, cost_finding, new_figure, runs_note, style, table
from reproduction.methods import METHODS
from reproduction.pieces import Piece, Store, simulate
from sbml_spla.bundled import bundled_files

CELLS = 40
CENTRES = (np.arange(CELLS) + 0.5) * 0.01
EQUILIBRIUM_COUNTS = (1e3, 1e4, 1e5, 1e6, 1e7)


def exact_chances() -> np.ndarray:
    """Where a molecule from cell 20 is after 2 s, at 10 hops a second to each side."""
    hops = 10 * (np.eye(CELLS, k=1) + np.eye(CELLS, k=-1))
    return expm(2 * (hops - np.diag(hops.sum(axis=1))))[20]


def profiles(method: str, seed: int, molecules: float, runs: int) -> Piece:
    """The counts at 2 s."""
    return {"counts": simulate("diffusion", molecules, method, points=2, runs=runs, seed=seed)["A"].values[:, -1]}


def equilibrium(method: str, seed: int, count: float, runs: int) -> Piece:
    """Variance over mean of a cell's count, 60 to 100 s after a start at equilibrium, over the exact 1 - 1/40."""
    start = np.random.default_rng(seed).multinomial(int(CELLS * count), np.full(CELLS, 1 / CELLS))
    space = {
        "geometry": {"size": [0.4], "cells": [CELLS], "unit": "m"},
        "diffusion": {"A": 1e-3},
        "initial": [{"species": "A", "count": start}],
    }
    model = spla.load(bundled_files("diffusion")[0], space)
    result = model.simulate(times=[60, 70, 80, 90, 100], method=METHODS[method].method, runs=runs, seed=seed)
    return {"ratio": np.mean((result["A"].values - count) ** 2) / count / (1 - 1 / CELLS)}


def profile_figure(store: Store) -> Finding:
    """One run of 1,000 molecules, and the mean and spread of 10,000."""
    runs, chances = store.sizes.profile_runs, exact_chances()
    figure = new_figure("Pure diffusion at t = 2 s", f"Middle and right: {runs_note([runs])}.", 3.4)
    single, means, spreads = figure.subplots(1, 3, sharex=True)
    single.plot(CENTRES, 1e3 * chances, color="0.5", label="master equation")
    means.plot(CENTRES, 1e4 * chances, color="0.5")
    spreads.plot(CENTRES, np.sqrt(1e4 * chances * (1 - chances)), color="0.5")
    reference, rows = xr.DataArray(store.piece(profiles, "nsm", 1e4, runs)["counts"], dims=("run", "x")), []
    for method in store.methods(("nsm", "spla", "auto")):
        marks = style(method) | {"linestyle": "", "markersize": 3}
        counts = store.piece(profiles, method, 1e4, runs)["counts"]
        single.plot(CENTRES, store.piece(profiles, method, 1e3, 1)["counts"][0], **marks)
        means.plot(CENTRES, counts.mean(axis=0), **marks)
        spreads.plot(CENTRES, counts.std(axis=0, ddof=1), **marks)
        error = np.abs(counts.mean(axis=0) / 1e4 - chances).max() / chances.max()
        variance = counts.var(axis=0, ddof=1).sum() / (1e4 * chances * (1 - chances)).sum()
        distance = spla.kolmogorov_distance(reference.copy(data=counts), reference)
        distinct = int((distance > spla.self_distance(reference, quantile=0.95)).sum())
        rows.append([METHODS[method].label, f"{error:.2%}", f"{variance:.3f}", str(distinct)])
    single.set(xlabel="x (m)", ylabel="molecules", title="One run, N = 1,000")
    means.set(xlabel="x (m)", title="Mean, N = 10,000")
    spreads.set(xlabel="x (m)", title="Standard deviation")
    figure.legend(*single.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    head = ["", "largest error in the mean, of the peak", "variance / exact", "cells of 40 distinct from NSM at 95%"]
    return Finding(figure, table(head, rows))


def cost_figure(store: Store) -> Finding:
    """The cost against N."""
    methods = ("nsm", "nrm", "spla", "spla-rb", "auto")
    return cost_finding(store, "diffusion", "Pure diffusion to t = 2 s", methods, store.sizes.diffusion_molecules)


def noise_figure(store: Store) -> Finding:
    """The noise at equilibrium, which the paper does not report."""
    runs = store.sizes.equilibrium_runs
    figure = new_figure("Noise at diffusive equilibrium", f"{runs} runs, each read in 40 cells at 5 times.", 3.2)
    axes, rows = figure.subplots(), []
    axes.axhline(1, color="0.5", linewidth=1)
    for method in store.methods(("spla", "rossinelli", "auto")):
        ratios = [store.piece(equilibrium, method, count, runs)["ratio"] for count in EQUILIBRIUM_COUNTS]
        axes.loglog(EQUILIBRIUM_COUNTS, ratios, **style(method))
        rows.append([METHODS[method].label, *(f"{ratio:.3g}" for ratio in ratios)])
    axes.set(xlabel="molecules in a cell", ylabel="variance / exact variance")
    figure.legend(loc="outside right center", fontsize="small")
    return Finding(figure, table(["molecules in a cell", *(f"{count:g}" for count in EQUILIBRIUM_COUNTS)], rows))
