"""How much is run. The paper's own sizes take days, so the default has fewer runs and a shorter Gray-Scott."""

from collections.abc import Mapping
from dataclasses import dataclass

PAPER_RUNS = 500
PAPER_GRAY_SCOTT = 1500.0


@dataclass(frozen=True)
class Sizes:
    """Molecule numbers, runs and times."""

    diffusion_molecules: tuple[float, ...]
    fisher_molecules: tuple[float, ...]
    most_molecules: Mapping[tuple[str, str], float]
    """By model and method: where the cost curves of the slow methods end."""
    cost_steps: float
    """A point of a cost curve has as many runs as fit in this many steps, from 1 to the paper's number."""
    profile_runs: int
    equilibrium_runs: int
    traced_molecules: float
    front_molecules: tuple[float, ...]
    front_runs: Mapping[str, tuple[int, ...]]
    """By method, for each of `front_molecules`."""
    pattern_time: float
    pattern_methods: tuple[str, ...]
    pattern_repeats: int
    """Runs of `auto`, which show how far noise alone takes a pattern from the deterministic one."""
    pattern_probe: float
    """The Gray-Scott step of each method is measured over this share of a time that takes it about a second."""


FRONT_METHODS = ("nsm", "spla", "one-way", "marquez-lago", "rossinelli", "auto")
_PATTERNS = ("marquez-lago", "rossinelli", "no-exact", "auto")

DEFAULT = Sizes(
    diffusion_molecules=(1, 10, 100, 300, 1e3, 3e3, 1e4, 1e5, 1e6, 1e7, 5e7),
    fisher_molecules=(10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 1e6),
    most_molecules={
        ("diffusion", "nsm"): 1e6,
        ("diffusion", "nrm"): 1e5,
        ("fisher", "nsm"): 1e4,
        ("fisher", "spla"): 3e4,
        ("fisher", "one-way"): 1e4,
    },
    cost_steps=5e4,
    profile_runs=300,
    equilibrium_runs=100,
    traced_molecules=1e4,
    front_molecules=(10, 100, 1e3, 1e4),
    front_runs={
        "nsm": (2000, 2000, 300, 60),
        "spla": (300, 150, 100, 20),
        "one-way": (150, 50, 50, 12),
        "marquez-lago": (150, 40, 5, 500),
        "rossinelli": (500, 300, 200, 200),
        "auto": (500, 500, 500, 500),
    },
    pattern_time=500,
    pattern_methods=_PATTERNS,
    pattern_repeats=5,
    pattern_probe=1,
)

FULL = Sizes(
    diffusion_molecules=DEFAULT.diffusion_molecules,
    fisher_molecules=DEFAULT.fisher_molecules[:-1],
    most_molecules={},
    cost_steps=float("inf"),
    profile_runs=PAPER_RUNS,
    equilibrium_runs=500,
    traced_molecules=1e4,
    front_molecules=(10, 100, 1e3, 1e4, 1e5),
    front_runs=dict.fromkeys(FRONT_METHODS, (PAPER_RUNS,) * 5),
    pattern_time=PAPER_GRAY_SCOTT,
    pattern_methods=("spla", *_PATTERNS),
    pattern_repeats=20,
    pattern_probe=10,
)

TINY = Sizes(
    diffusion_molecules=(10, 100),
    fisher_molecules=(3, 10),
    most_molecules={},
    cost_steps=1,
    profile_runs=3,
    equilibrium_runs=1,
    traced_molecules=10,
    front_molecules=(10, 20),
    front_runs=dict.fromkeys(FRONT_METHODS, (3, 3)),
    pattern_time=0.1,
    pattern_methods=_PATTERNS,
    pattern_repeats=2,
    pattern_probe=0.01,
)

SIZES = {"default": DEFAULT, "full": FULL, "tiny": TINY}
