"""Time and memory to load a model on a large image and on a large mesh, each in a fresh process."""

import itertools
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

VOXELS = 100
CUBES = 26  # of six tetrahedra each: 105,456
LIMITS = {"image": {"seconds": 5, "megabytes": 1024}, "mesh": {"seconds": 10}}

_REGIONS = """
[compartments]
cytosol = { label = 1 }
nucleus = { label = 2 }
membrane = { between = ["cytosol", "outside"] }
envelope = { between = ["cytosol", "nucleus"] }

[diffusion]
"*" = 5
"""


def measure_geometry() -> dict[str, dict[str, float]]:
    """Return ``seconds``, ``cpu_seconds``, peak ``megabytes`` and ``subvolumes`` for the ``image`` and the ``mesh``.

    The model is the bundled ``signalling``, with two volumes and two membranes. The time runs from before the package
    is imported until the model can be simulated.
    """
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, write in (("image", _write_image), ("mesh", _write_mesh)):
            sidecar = Path(folder, f"{name}.toml")
            sidecar.write_text(f"[geometry]\n{write(Path(folder))}\n{_REGIONS}", encoding="utf-8")
            command = [sys.executable, "-W", "ignore", "-m", "benchmarks.geometry", str(sidecar)]
            done = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=Path(__file__).parent.parent)
            figures[name] = json.loads(done.stdout)
    return figures


def _write_image(folder: Path) -> str:
    """Write a stack in which every voxel belongs to the cell."""
    import tifffile

    x, y, z = np.ix_(*[np.linspace(-1, 1, VOXELS)] * 3)
    tifffile.imwrite(folder / "cell.tif", (1 + (x**2 + y**2 + z**2 < 0.25)).astype(np.uint8), photometric="minisblack")
    return 'image = "cell.tif"\nsize = [10, 10, 10]'


def _write_mesh(folder: Path) -> str:
    """Write a box of irregular tetrahedra, in Gmsh's format."""
    import meshio

    lattice = np.indices([CUBES + 1] * 3).reshape(3, -1).T
    free = (lattice > 0) & (lattice < CUBES)
    points = (lattice + free * np.random.default_rng(0).uniform(-0.2, 0.2, lattice.shape)) * 10 / CUBES
    corners = np.flatnonzero((lattice < CUBES).all(axis=1))
    paths = itertools.permutations([1, CUBES + 1, (CUBES + 1) ** 2])
    cells = np.concatenate([corners[:, None] + np.cumsum([0, *path]) for path in paths])
    labels = [1 + (np.abs(lattice[cells].mean(axis=1) - CUBES / 2).max(axis=1) < CUBES // 4)]
    mesh = meshio.Mesh(points, [("tetra", cells)], cell_data={"gmsh:physical": labels, "gmsh:geometrical": labels})
    meshio.write(folder / "cell.msh", mesh, "gmsh22", binary=False)
    return 'mesh = "cell.msh"'


def _load(sidecar: str) -> dict[str, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    import sbml_spla
    from sbml_spla.bundled import bundled_files

    model = sbml_spla.load(bundled_files("signalling")[0], sidecar)
    return {
        "seconds": time.perf_counter() - wall,
        "cpu_seconds": time.process_time() - cpu,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10),
        "subvolumes": model._binding.system.subvolumes,
    }


if __name__ == "__main__":
    print(json.dumps(_load(sys.argv[1]) if len(sys.argv) > 1 else measure_geometry()))
