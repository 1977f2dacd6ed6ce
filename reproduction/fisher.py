"""Fisher's equation: a front of A travels through 40 cells of B, with N molecules in each."""

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm

import sbml_spla as spla
from reproduction.diffusion import CENTRES
from reproduction.drawing import Finding, cost_finding, new_figure, runs_note, style, table
from reproduction.methods import METHODS
from reproduction.pieces import Piece, Store, simulate
from reproduction.sizes import FRONT_METHODS

ANALYTICAL = 2 * np.sqrt(1e-4 * 7)  # 2 √(D K c), in m/s
_LEAPING = ("spla", "one-way", "no-exact-reactions", "no-exact", "marquez-lago", "rossinelli", "auto")


def fronts(method: str, seed: int, molecules: float, runs: int) -> Piece:
    """Each run's velocity, from cell 0 to cell 20 by when half of that is A, and its counts at 4 and at 5 s."""
    until = 5 if molecules >= 1000 else 6 if molecules >= 100 else 11  # fronts of few molecules are slow
    counts = simulate("fisher", molecules, method, until, points=20 * until + 1, runs=runs, seed=seed, record="A")["A"]
    velocity = spla.front_velocity(counts, molecules / 2, at=CENTRES[20], start=CENTRES[0])
    return {"velocity": velocity.values, "at_4": counts.values[:, 80], "at_5": counts.values[:, 100]}


def steps_over_time(method: str, seed: int, molecules: float) -> Piece:
    """The diagnostics of one run with no output before its end, which would cut steps short."""
    traced = simulate("fisher", molecules, method, points=2, seed=seed, diagnostics=True).diagnostics
    steps = traced.steps
    return {"steps": steps.values, "time": steps["time"].values, "tau": steps["tau"].values, "mean": traced.tau.values}


def _fronts(store: Store, method: str) -> list[Piece]:
    sizes = zip(store.sizes.front_molecules, store.sizes.front_runs[method], strict=True)
    return [store.piece(fronts, method, molecules, runs) for molecules, runs in sizes]


def _mean_and_error(pieces: list[Piece]) -> tuple[np.ndarray, np.ndarray]:
    arrived = [piece["velocity"][np.isfinite(piece["velocity"])] for piece in pieces]
    return np.array([each.mean() for each in arrived]), np.array(
        [each.std(ddof=1) / len(each) ** 0.5 for each in arrived]
    )


def front_figure(store: Store) -> Finding:
    """The front at 5 s."""
    figure = new_figure("Fisher's front at t = 5 s", "One run of each method.", 3.0)
    numbers = store.sizes.front_molecules
    for axes, index in zip(figure.subplots(1, 2, sharey=True), (1, len(numbers) - 1), strict=True):
        smooth = store.piece(fronts, "ode", 1e4, 1)["at_5"][0] / 1e4
        axes.plot(CENTRES, smooth, **style("ode"))
        for method in store.methods(("nsm", "spla", "auto")):
            axes.plot(
                CENTRES, _fronts(store, method)[index]["at_5"][0] / numbers[index], **style(method) | {"markersize": 3}
            )
        axes.set(xlabel="x (m)", ylabel="A / N", title=f"N = {numbers[index]:,.0f}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    rows = []
    for method in store.methods(FRONT_METHODS):
        fronts_at_4 = [piece["at_4"].sum(axis=1) / n for piece, n in zip(_fronts(store, method), numbers, strict=True)]
        cells = [f"{each.mean():.2f} ± {each.std(ddof=1) / len(each) ** 0.5:.2f}" for each in fronts_at_4]
        rows.append([METHODS[method].label, *cells])
    return Finding(figure, table(["total A / N at 4 s, N =", *(f"{number:g}" for number in numbers)], rows))


def cost_figure(store: Store) -> Finding:
    """The cost against N."""
    return cost_finding(
        store, "fisher", "Fisher's equation to t = 25 s", ("nsm", *_LEAPING), store.sizes.fisher_molecules
    )


def tau_figure(store: Store) -> Finding:
    """The steps of each method over time."""
    molecules, methods = store.sizes.traced_molecules, store.methods(_LEAPING)
    note = "One run of each. The shading counts steps, and the line is their mean length."
    figure = new_figure(f"Steps on Fisher's equation, N = {molecules:,.0f}", note, 5.0)
    panels, rows = figure.subplots(2, 4, sharex=True, sharey=True).ravel(), []
    for axes, method in zip(panels, methods, strict=False):
        piece = store.piece(steps_over_time, method, molecules)
        time, steps, mean = piece["time"], piece["steps"], piece["mean"]
        shade = np.ma.masked_equal(steps.T, 0)
        axes.pcolormesh(time, piece["tau"], shade, norm=LogNorm(0.2, 1e3), cmap="Greys", rasterized=True)
        for panel in (axes, panels[-1]):
            panel.plot(time[np.isfinite(mean)], mean[np.isfinite(mean)], color=METHODS[method].colour, linewidth=1)
        axes.set_title(METHODS[method].label, fontsize="medium", color=METHODS[method].colour)
        phases = [(time > 1) & (time < 6), time > 10]
        counts = steps.sum(axis=1)
        means = [np.nansum((mean * counts)[phase]) / max(counts[phase].sum(), 1) for phase in phases]
        rows.append([METHODS[method].label, *(f"{each:.2g}" for each in means), f"{counts.sum():,}"])
    panels[-1].set_title("all the means", fontsize="medium")
    panels[0].set(yscale="log", ylim=(1e-8, 30))
    for axes in panels[4:]:
        axes.set_xlabel("time (s)")
    for axes in panels[::4]:
        axes.set_ylabel("τ (s)")
    return Finding(figure, table(["", "mean τ, 1 to 6 s", "mean τ, after 10 s", "steps"], rows))


def velocity_figure(store: Store) -> Finding:
    """The front's velocity, and each method's error in it."""
    numbers, methods = np.array(store.sizes.front_molecules), store.methods(FRONT_METHODS[1:])
    runs = runs_note(each for method in ("nsm", *methods) for each in store.sizes.front_runs[method])
    figure = new_figure("The velocity of Fisher's front", f"{runs}. Bars are two standard errors.")
    errors, velocities = figure.subplots(1, 2, width_ratios=(3, 2))
    exact, exact_error = _mean_and_error(_fronts(store, "nsm"))
    rows = [["NSM, mm/s", *(f"{1e3 * v:.2f} ± {1e3 * e:.2f}" for v, e in zip(exact, exact_error, strict=True))]]
    for place, method in enumerate(methods):
        mean, error = _mean_and_error(_fronts(store, method))
        deviation, spread = 100 * (mean / exact - 1), 100 * np.hypot(error, exact_error) / exact
        errors.errorbar(numbers * 1.1 ** (place - 2), deviation, 2 * spread, **style(method))
        rows.append([METHODS[method].label, *(f"{d:+.1f}% ± {s:.1f}" for d, s in zip(deviation, spread, strict=True))])
    errors.axhline(0, color="0.5", linewidth=1)
    errors.set(xscale="log", xlabel="N", ylabel="deviation from NSM (%)")
    errors.legend(fontsize="small")
    deterministic = store.piece(fronts, "ode", 1e4, 1)["velocity"].item()
    velocities.errorbar(numbers, 1e3 * exact, 2e3 * exact_error, **style("nsm"))
    velocities.axhline(1e3 * deterministic, color="0.5", linewidth=1, label="deterministic")
    velocities.axhline(1e3 * ANALYTICAL, color="0.5", linewidth=1, linestyle=":", label="2 √(D K c)")
    velocities.set(xscale="log", xlabel="N", ylabel="velocity (mm/s)")
    velocities.legend(fontsize="small")
    lost = sum(np.isnan(piece["velocity"]).sum() for method in ("nsm", *methods) for piece in _fronts(store, method))
    facts = f"Deterministic: {1e3 * deterministic:.2f} mm/s. Runs that had not arrived, and are left out: {lost}.\n\n"
    return Finding(figure, table(["N =", *(f"{number:g}" for number in numbers)], rows) + facts)


def distance_figure(store: Store) -> Finding:
    """Where each method's distribution differs from the exact one."""
    numbers, methods = store.sizes.front_molecules, store.methods(("marquez-lago", "rossinelli", "spla", "auto"))
    runs = runs_note(each for method in ("nsm", *methods) for each in store.sizes.front_runs[method])
    note = f"{runs}. Dots: beyond what chance gives 1 time in 100. The line is the mean exact front."
    figure = new_figure("Kolmogorov distance from NSM, less the self distance, at t = 5 s", note, 3.2)
    exact = [xr.DataArray(piece["at_5"], dims=("run", "x"), coords={"x": CENTRES}) for piece in _fronts(store, "nsm")]
    front = [spla.front_position(each, n / 2).mean() for each, n in zip(exact, numbers, strict=True)]
    panels, rows = figure.subplots(1, len(methods), sharey=True, squeeze=False)[0], []
    for axes, method in zip(panels, methods, strict=True):
        excess, distinct = [], []
        for piece, reference in zip(_fronts(store, method), exact, strict=True):
            counts = xr.DataArray(piece["at_5"], dims=("run", "x"), coords={"x": CENTRES})
            distance = spla.kolmogorov_distance(counts, reference)
            excess.append((distance - spla.self_distance(reference, len(counts))).clip(0))
            distinct.append(distance > spla.self_distance(reference, len(counts), quantile=0.99))
        mesh = axes.pcolormesh(CENTRES, range(len(numbers)), excess, vmin=0, vmax=0.4, cmap="Reds")
        row, cell = np.nonzero(distinct)
        axes.plot(CENTRES[cell], row, ".", color="black", markersize=3)
        axes.plot(front, range(len(numbers)), color="black", linewidth=1)
        axes.set(xlabel="x (m)", title=METHODS[method].label)
        cells = [f"{float(e.max()):.2f} ({int(d.sum())})" for e, d in zip(excess, distinct, strict=True)]
        rows.append([METHODS[method].label, *cells])
    panels[0].set_yticks(range(len(numbers)), [f"{number:,.0f}" for number in numbers])
    panels[0].set_ylabel("N")
    figure.colorbar(mesh, ax=panels, extend="max")
    return Finding(
        figure, table(["largest excess (distinct cells), N =", *(f"{number:g}" for number in numbers)], rows)
    )
