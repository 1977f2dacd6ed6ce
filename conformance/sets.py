"""The sets of trials, each with the share of it that must pass."""

import compileall
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import sbml_spla as spla
from conformance import biomodels, cell, exact, exports, nucleus, semantic, spatial, stochastic
from conformance.trials import Trial

NAMES = (
    "semantic",
    "oldest",
    "refused",
    "stochastic",
    "biomodels",
    "cell",
    "nucleus",
    "low-counts",
    "exact",
    "load",
    "spatial",
    "editor",
    "exports",
)


@dataclass(frozen=True)
class TrialSet:
    """Trials that are reported together."""

    title: str
    trials: Sequence[Trial]
    target: float
    """The share that must pass."""
    seconds: float
    """The time limit of each."""
    needs_reference: bool = False
    timed: bool = False
    """Its median and slowest times are reported."""
    tallied: bool = False
    """Those that agree, differ, are refused and time out are counted apart."""


def trial_sets(name: str, data: Path, methods: Sequence[str], runs: int) -> Iterator[TrialSet]:
    """Yield the sets that one name on the command line stands for."""
    match name:
        case "semantic":
            yield TrialSet("Semantic suite", semantic.trials(data), 0.995, 60)
        case "oldest":
            yield TrialSet("Semantic suite, oldest Levels", semantic.trials(data, oldest=True), 0.995, 60)
        case "refused":
            yield TrialSet("Semantic suite, out of scope", semantic.trials(data, in_scope=False), 1, 60)
        case "stochastic":
            for method in methods:
                yield TrialSet(f"Stochastic suite, {method}", stochastic.trials(data, method, runs), 1, 1800)
        case "biomodels":
            yield TrialSet("BioModels, well mixed", biomodels.trials(data, biomodels.well_mixed), 0.98, 120, True, True)
        case "cell":
            trials = biomodels.trials_of_kind(data, cell.has_cellular_levels, cell.in_a_cell)
            # The limit leaves room for the reference's runs, and for those that name a cause.
            yield TrialSet("BioModels in a cell", trials, 0.85, 12 * cell.SECONDS, timed=True, tallied=True)
        case "nucleus":
            trials = biomodels.trials_of_kind(data, nucleus.has_two_compartments, nucleus.with_a_nucleus)
            yield TrialSet("BioModels with a nucleus", trials, 0.95, 300, tallied=True)
        case "low-counts":
            yield TrialSet("BioModels in space, 1e3", biomodels.trials(data, biomodels.at_low_counts), 1, 120, True)
        case "exact":
            yield TrialSet("BioModels, auto against nsm", biomodels.trials(data, exact.against_exact), 0.98, 45, True)
        case "load":
            compileall.compile_dir(Path(spla.__file__).parent, quiet=1)  # as installing does
            yield TrialSet("Load to first result", biomodels.trials(data, biomodels.first_result), 0.98, 60, True, True)
        case "spatial":
            yield TrialSet("Spatial files, ode and auto", spatial.trials(data, spatial.runs), 1, 300)
        case "editor":
            yield TrialSet("Spatial files against Spatial Model Editor", spatial.trials(data, spatial.agrees), 1, 600)
        case "exports":
            for format in ("spatial", "flat"):
                yield TrialSet(f"Semantic suite, {format} export", exports.suite_trials(data, format), 0.98, 60)
                yield TrialSet(f"BioModels, {format} export", exports.biomodel_trials(data, format), 0.98, 60)


def warm_up() -> None:
    """Import and compile the engines, which no trial should be charged for."""
    model = spla.example("fisher")
    for method in ("ode", "auto"):
        model.simulate(1e-3, points=2, method=method, workers=1, progress=False)
