"""The wait before the first number, and the fixed cost of a run."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import sbml_spla as spla
from benchmarks.accuracy.building import model_of
from benchmarks.measuring import ROOT, seconds_per_run, timed
from benchmarks.tables import Settings, Table, duration, verdict
from tests.build import sbml

_RUN = ["-m", "sbml_spla", "run", "--seed", "1"]
_SIDECAR = """
geometry = { size = [40], cells = [40] }
diffusion = { "*" = 1 }
initial = [{ species = "A", where = "x < 1", count = 10000 }]
run = { until = 10 }
"""


def measure(settings: Settings) -> list[Table]:
    """Time commands in fresh processes. Under ``--quick``, nothing that needs an empty cache."""
    compileall.compile_dir(ROOT / "sbml_spla", quiet=1)  # as installing does
    rows = [_row("`import sbml_spla`", _median(["-c", "import sbml_spla"], {}), 0.5)]
    with tempfile.TemporaryDirectory() as folder:
        cache = {} if settings.quick else {"SBML_SPLA_CACHE": str(Path(folder, "cache"))}
        first, said = _command([*_RUN, "fisher"], cache)
        rows.append(_row("`sbml-spla run fisher`, cached", _median([*_RUN, "fisher"], cache), 3))
        if not settings.quick:
            rows.append(
                _row("a new model of four reactions", _command([*_RUN, *_new_model(Path(folder))], cache)[0], 5)
            )
            label = "`sbml-spla run fisher`, the very first time"
            rows.append(_row(label, first, 12) if "compiling" in said else _row(f"{label}, in silence", first, 0))
    idle = model_of(["A -> ; A"], species={"A": 1})()
    for method in ("auto", "nsm"):
        rows.append(
            _row(f"a run of one firing, `{method}`", seconds_per_run(idle, 0.1, until=10, method=method), 50e-6)
        )
    for method in ("auto", "nsm", "ode"):
        rows.append(_row(f"`with_values` and `simulate`, `{method}`", _call_overhead(method), 3e-3))
    return [Table("startup", ["what", "time", "target", ""], rows)]


def _call_overhead(method: str) -> float:
    """The median CPU time of one evaluation of a fit, on the bundled Fisher model, with next to nothing to simulate."""
    model = spla.example("fisher")

    def evaluate(k: float) -> None:
        model.with_values({"k": k}).simulate(1e-12, points=2, method=method, seed=1)

    return statistics.median(timed(partial(evaluate, 1 + trial / 100))[0] for trial in range(51))


def _row(label: str, seconds: float, limit: float) -> list[str]:
    return [label, duration(seconds), duration(limit), verdict(seconds < limit)]


def _new_model(folder: Path) -> list[str]:
    reactions = ["A + B -> 2 A; 2e-5 * A * B", "A -> C; 0.5 * A", "C -> B; 1e5 * C / (2e5 + C)", "B -> ; 0.01 * B"]
    (folder / "new.xml").write_text(sbml(reactions, species={"B": 400_000}), encoding="utf-8")
    (folder / "new.toml").write_text(_SIDECAR, encoding="utf-8")
    return [str(folder / "new.xml"), str(folder / "new.toml")]


def _command(arguments: list[str], environment: dict[str, str]) -> tuple[float, str]:
    """The wall-clock time of a Python command, and what it wrote to standard error."""
    options = {"cwd": ROOT, "env": os.environ | environment, "capture_output": True, "text": True}
    seconds, done = timed(lambda: subprocess.run([sys.executable, *arguments], **options), time.perf_counter)
    if done.returncode:
        raise RuntimeError(f"{arguments} failed: {done.stderr}")
    return seconds, done.stderr


def _median(arguments: list[str], environment: dict[str, str]) -> float:
    return statistics.median(_command(arguments, environment)[0] for _ in range(3))
