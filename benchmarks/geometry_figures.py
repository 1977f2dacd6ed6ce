"""Print the errors of transport on grids and meshes, for docs/geometry.md and transport.md. It needs gmsh."""

import tempfile
from pathlib import Path

import numpy as np

import sbml_spla as spla
from tests.build import sbml
from tests.space.shapes import SKIN, SLOWEST, SURFACE, ball, box_mesh, gmsh_ball, slowest_rates, space_of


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


def _course(sidecar: dict, start: str, compartment: str = "cell") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return A's amounts at times 0, 0.5 and 1 under `ode`, and the subvolumes' x and y."""
    species = {"A": {"amount": 0, "compartment": compartment}}
    text = sbml([], species=species, compartments={"cell": 1, compartment: 1})
    model = spla.load(text, sidecar | {"initial": [{"species": "A", "concentration": start}]})
    amounts = model.simulate(1, points=3, method="ode", progress=False).amount("A")[0]
    x, y = (amounts[axis].broadcast_like(amounts[0]).transpose(*amounts[0].dims).values.ravel() for axis in "xy")
    return np.nan_to_num(amounts.values.reshape(3, -1)), x, y


def print_drift_and_fibres() -> None:
    """Print the errors of a flow round a grid's circular membrane, and of diffusion by axis on an irregular mesh."""
    for radius in (17, 35):
        space = {"geometry": ball([2 * radius] * 2), "diffusion": {"A": 0.1}, "velocity": {"A": ["-y", "x"]}}
        space["compartments"] = {"cell": "true", "membrane": {"between": ["cell", "outside"]}}
        amounts, x, y = _course(space, "2 + x", "membrane")
        print(f"A flow round a circle of radius {radius} cells: {np.angle(amounts[2] @ (x + 1j * y)) - 1:+.1%}")
    for cubes in ([24, 12], [16, 8, 8]):
        rates = {"x": 1} | dict.fromkeys("yz"[: len(cubes) - 1], 0.3)
        amounts, _, y = _course({"geometry": {"mesh": box_mesh(cubes)}, "diffusion": {"A": rates}}, "1 + cos(pi * y)")
        wave = amounts @ np.cos(np.pi * y)
        decay = np.log((wave[0] - wave[1]) / (wave[1] - wave[2])) / 0.5
        print(f"Across fibres, on an irregular mesh in {len(cubes)}-D: {decay / (0.3 * np.pi**2) - 1:+.1%}")


if __name__ == "__main__":
    print_errors()
    print_drift_and_fibres()
