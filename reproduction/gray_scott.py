"""The Gray-Scott pattern on 50 × 50 cells, with up to 5,000 molecules in each."""

import time

import numpy as np

from reproduction.drawing import Finding, new_figure, table
from reproduction.methods import METHODS
from reproduction.pieces import Piece, Store, example
from reproduction.sizes import PAPER_GRAY_SCOTT

OMEGA = 5000
_PROBE_TIMES = {"spla": 0.005, "no-exact-reactions": 5}


def pattern(method: str, seed: int, until: float, runs: int) -> Piece:
    """U at the end, and the cost of a run."""
    model = example("gray-scott")
    options = {"method": METHODS[method].method, "points": 2, "seed": seed, "workers": 1}
    model.simulate(1e-12, **options)  # compiles
    start = time.process_time()
    result = model.simulate(until, runs=runs, **options)
    seconds = (time.process_time() - start) / runs
    return {"u": result["U"].values[:, -1] / OMEGA, "steps": float(result.steps.mean()), "seconds": seconds}


def pattern_figure(store: Store) -> Finding:
    """The pattern under each method, beside the deterministic one."""
    sizes, until = store.sizes, store.sizes.pattern_time
    methods = ["ode", *store.methods(sizes.pattern_methods)]
    pieces = {
        each: store.piece(pattern, each, until, sizes.pattern_repeats if each == "auto" else 1) for each in methods
    }
    note = "One run of each."
    if until != PAPER_GRAY_SCOTT:
        note += f" The paper shows {PAPER_GRAY_SCOTT:,.0f} s, and the full SPLA, which would take days."
    figure = new_figure(f"Gray-Scott: U / Ω at t = {until:,g} s", note, 2.7)
    panels, rows = figure.subplots(1, len(methods), squeeze=False)[0], []
    for axes, (method, piece) in zip(panels, pieces.items(), strict=True):
        image = axes.imshow(piece["u"][0].T, origin="lower", vmin=0.2, vmax=1, cmap="RdYlBu_r")
        axes.set_title(METHODS[method].label, fontsize="medium")
        axes.set(xticks=[], yticks=[])
        gaps = np.sqrt(np.mean((piece["u"] - pieces["ode"]["u"]) ** 2, axis=(1, 2)))
        gap = f"{gaps.min():.3f}" + (f" to {gaps.max():.3f} in {len(gaps)} runs" if len(gaps) > 1 else "")
        rows.append(_row(method, until, piece, gap))
    figure.colorbar(image, ax=panels, shrink=0.8)
    for method in store.methods(each for each in _PROBE_TIMES if each not in methods):
        brief = _PROBE_TIMES[method] * sizes.pattern_probe
        rows.append(_row(method, brief, store.piece(pattern, method, brief, 1), ""))
    head = ["", "run to (s)", "mean τ (s)", "processor seconds per 1,500 s", "rms distance from deterministic"]
    return Finding(figure, table(head, rows[1:]))


def _row(method: str, until: float, piece: Piece, gap: str) -> list[str]:
    seconds = piece["seconds"] * PAPER_GRAY_SCOTT / until
    return [METHODS[method].label, f"{until:g}", f"{until / piece['steps']:.2g}", f"{seconds:,.1f}", gap]
