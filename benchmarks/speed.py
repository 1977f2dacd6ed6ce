"""One core: our time for a run against a peer's."""

import subprocess
from dataclasses import dataclass

import sbml_spla as spla
from benchmarks.measuring import seconds_per_run
from benchmarks.peers.jobs import NAMES, describe, time_job
from benchmarks.tables import Settings, Table, duration, figure, verdict
from benchmarks.workloads import workload_model


@dataclass(frozen=True)
class Race:
    """A row of the table. With no peers, the rival is our own `nsm`."""

    label: str
    workload: str
    size: float | None
    until: float
    watched: str
    """The species whose final total shows that both ran the same model."""
    method: str
    peers: tuple[str, ...]
    step: float | None
    target: float
    quick_share: float = 1.0
    """How much of the run the rival makes under ``--quick``."""


RACES = (
    Race("diffusion, N = 1e6", "diffusion", 1e6, 2, "A", "auto", ("strengths",), 0.001, 40),
    Race("fisher, N = 1e4", "fisher", 1e4, 25, "A", "auto", ("strengths",), 0.001, 50),
    Race("gray-scott", "gray-scott", 5000, 1500, "V", "auto", ("strengths",), 0.05, 40, 0.01),
    Race("binding", "binding", None, 5, "C", "auto", ("strengths",), 0.001, 70, 0.04),
    Race("fisher, N = 1e3", "fisher", 1e3, 25, "A", "nsm", ("ecell4",), None, 8),
    Race("min, 100 s", "min", None, 100, "MinE", "auto", (), None, 8, 0.05),
    Race("oscillator", "oscillator", None, 200, "R", "nsm", ("rebop", "libroadrunner"), None, 1),
)


def measure(settings: Settings) -> list[Table]:
    """Time each race."""
    columns = ["workload", "method", "our time", "against", "its time", "final total, ours / its"]
    return [Table("speed", [*columns, "speed-up", "target", ""], [_row(race, settings) for race in RACES])]


def _row(race: Race, settings: Settings) -> list[str]:
    model, least = workload_model(race.workload, race.size), 0.1 if settings.quick else 0.5
    ours = seconds_per_run(model, least, until=race.until, method=race.method)
    row = [race.label, f"`{race.method}`", duration(ours)]
    share = race.quick_share if settings.quick else 1.0
    try:
        rival = _rival(race, model, settings.peers, race.until * share, least)
    except subprocess.CalledProcessError:
        return [*row, "a peer that failed to run", "", "", "", f"{race.target}×", verdict(False)]
    if rival is None:
        return [*row, "no peer: give --peers", "", "", "", f"{race.target}×", ""]
    name, seconds, total = rival
    totals = ""
    if total is not None:
        runs = max(1, min(round(least / ours), 20))
        result = model.simulate(race.until * share, points=2, method=race.method, runs=runs, seed=1, progress=False)
        totals = f"{figure(float(result.total(race.watched)[:, -1].mean()))} / {figure(total)}"
    theirs, speed_up = duration(seconds / share), seconds / share / ours
    theirs += f", extrapolated from {share:.0%}" if share < 1 else ""
    return [*row, name, theirs, totals, f"{figure(speed_up)}×", f"{race.target}×", verdict(speed_up >= race.target)]


def _rival(
    race: Race, model: spla.Model, python: str | None, until: float, least: float
) -> tuple[str, float, float | None] | None:
    """The name, the time and the final total of the fastest rival."""
    if not race.peers:
        return "our `nsm`", seconds_per_run(model, least, until=until, method="nsm"), None
    if python is None:
        return None
    job = describe(race.workload, race.size)
    job |= {"until": until, "step": race.step, "watched": race.watched, "least": 3 * least}
    answers = {peer: time_job(python, job | {"peer": peer}) for peer in race.peers}
    peer, answer = min(answers.items(), key=lambda item: item[1]["seconds"])
    name = f"{NAMES[peer]} {answer['version']}, " + (f"step {race.step}" if race.step else "exact")
    return name, answer["seconds"], answer["total"]
