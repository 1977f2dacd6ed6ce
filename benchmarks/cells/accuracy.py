"""`auto` on the jobs, against `nsm` on a smaller one, a tenth of the tolerance, and the rate equations."""

import sys
from collections.abc import Iterator
from typing import Any

import sbml_spla as spla
from benchmarks.accuracy.moments import Difference
from benchmarks.accuracy.sections import error_cell
from benchmarks.cells.jobs import OUTPUTS, Job, chosen_jobs
from benchmarks.cells.sampling import FEWEST_OURS, Ensemble, against_rate_equations, against_runs, sample
from benchmarks.tables import Settings, Table, verdict
from sbml_spla.methods.auto.forcing import Forced

SECONDS, QUICK_SECONDS = 120, 15  # of CPU time for each ensemble
_PATIENCE = 12  # a reference whose single run takes this many times as long is given up
_FEWEST_FOR_RATE_EQUATIONS = 1000  # molecules, below which noise itself may move a mean by the limit


def measure(settings: Settings) -> list[Table]:
    """Compare totals, and sums over thirds of the longest axis, at the middle and the end of each job."""
    rows, misses = [], {}
    for job in chosen_jobs(settings):
        for label, runs, compared in _comparisons(job, settings.cells, QUICK_SECONDS if settings.quick else SECONDS):
            name, failures = f"{job.name} against {label}", [str(each) for each in compared if not each.passed]
            worst = [error_cell(_worst(compared, moment)) for moment in ("mean", "sd")]
            caught = " / ".join(_caught(compared, moment) for moment in ("mean", "sd"))
            rows.append([name, runs, caught, *worst, verdict(bool(compared) and not failures)])
            misses[name] = failures
            print(" | ".join(rows[-1]), *failures, sep="\n    ", file=sys.stderr, flush=True)
    columns = ["job", "runs, ours / its", "a typical mean / sd would fail at", "worst mean", "worst sd", ""]
    return [Table("cells-accuracy", columns, rows, {"misses": misses})]


def _comparisons(job: Job, folder: str, seconds: float) -> Iterator[tuple[str, str, list[Difference]]]:
    whole, small, short = job.load(folder), job.load(folder, small=True), job.short or job.until
    ours, finer = sample(whole, job.until, "auto", seconds, 1, FEWEST_OURS), spla.Auto(spla.Auto().tolerance / 10)
    method = _like_the_whole(_main_strategy(whole, job.until, "auto"), small, short)
    label = f"`nsm`, on less with {_main_strategy(small, short, method)}"
    references = [
        (label, sample(small, short, method, seconds, 1, FEWEST_OURS), small, short, "nsm"),
        ("a tenth of the tolerance", ours, whole, job.until, finer),
        *[("`ode`", ours, whole, job.until, "ode")] * job.abundant,
    ]
    for label, tried, model, until, method in references:
        try:
            reference = sample(model, until, method, seconds, seed=2, time_limit=_PATIENCE * seconds)
        except spla.SimulationError as error:
            print(error, file=sys.stderr)
            yield label, "the reference did not finish", []
        else:
            yield label, f"{tried.runs:,} / {reference.runs:,}", _compare(tried, reference, method)


def _main_strategy(model: spla.Model, until: float, method: Any) -> str:
    result = model.simulate(until, points=OUTPUTS, method=method, seed=0, diagnostics=True, progress=False)
    table = result.diagnostics.strategies
    return str((table.end - table.start).groupby(table.strategy).sum().idxmax())


def _like_the_whole(strategy: str, model: spla.Model, until: float) -> Any:
    """On a small job `auto` may prefer another strategy, which would say nothing about the one that is timed."""
    if _main_strategy(model, until, "auto") == strategy:
        return "auto"
    try:
        _main_strategy(model, until, Forced(strategy=strategy))
    except (spla.ModelError, spla.SimulationError) as error:
        print(error, file=sys.stderr)
        return "auto"
    return Forced(strategy=strategy)


def _compare(ours: Ensemble, reference: Ensemble, method: Any) -> list[Difference]:
    if method == "ode":
        return against_rate_equations(ours, reference, _FEWEST_FOR_RATE_EQUATIONS)
    return against_runs(ours, reference)


def _worst(compared: list[Difference], moment: str) -> Difference | None:
    """The figure that is nearest to failing."""
    among = (each for each in compared if each.moment == moment)
    return max(among, key=lambda each: abs(each.error) / (each.limit + each.allowance), default=None)


def _caught(compared: list[Difference], moment: str) -> str:
    """The median of the errors at which the figures would fail, which says how much a pass means."""
    limits = sorted(each.limit + each.allowance for each in compared if each.moment == moment)
    return f"{limits[len(limits) // 2]:.1%}" if limits else "none"
