"""Print the tables of docs/geometry.md and draw its pictures. It needs gmsh, and takes a minute or two."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sbml_spla as spla
from tests.space.shapes import SKIN, SLOWEST, SURFACE, ball, gmsh_ball, slowest_rates, space_of

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def print_errors() -> None:
    """Print the errors of the slowest mode, the membrane's area and its first harmonic, for discs and balls."""
    with tempfile.TemporaryDirectory() as folder:
        for axes, shape in ((2, "disc"), (3, "ball")):
            for across in (10, 20, 40):
                print(_row(f"{shape}, grid", f"{across} across", ball([across] * axes), axes))
            for size in (0.3, 0.2, 0.1):
                print(_row(f"{shape}, mesh", f"elements of {size} R", gmsh_ball(axes, size, Path(folder)), axes))


def _row(shape: str, resolution: str, geometry: dict, axes: int) -> str:
    space = space_of(geometry, SKIN)
    membrane = space.regions["m"]
    ratios = (
        slowest_rates(space, space.whole).mean() / SLOWEST[axes],
        membrane.size.sum() / SURFACE[axes],
        slowest_rates(space, membrane).mean() / (axes - 1),
    )
    errors = " | ".join(f"{ratio - 1:+.2%}".replace("-", "−") for ratio in ratios)
    return f"| {shape} | {resolution} | {len(space.volume):,} | {errors} |"


def draw_min() -> None:
    """Draw the kymographs of ``min``."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    rows = figure.subplots(2, sharex=True)
    for axes, method in zip(rows, ("auto", "nsm"), strict=True):
        result = spla.example("min").simulate(100, points=101, method=method, seed=1, record=["MinD_m"])
        along = result["MinD_m"].isel(run=0).sum(["y", "z"])
        drawn = axes.pcolormesh(along.time, along.x, np.transpose(along.values), vmin=0, vmax=150)
        axes.set(title=method, ylabel="x (µm)")
    rows[-1].set_xlabel("time (s)")
    figure.colorbar(drawn, ax=rows, label="bound MinD in a 0.1 µm slice (molecules)", extend="max")
    figure.savefig(IMAGES / "min.png", dpi=100)


def draw_signalling() -> None:
    """Draw the maps of ``signalling``."""
    result = spla.example("signalling").simulate(30, points=31, seed=1)
    result.plot(["Ra", "Kp", "Kn"]).savefig(IMAGES / "signalling.png", dpi=70)


if __name__ == "__main__":
    print_errors()
    draw_min()
    draw_signalling()
