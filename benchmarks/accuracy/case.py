"""An accuracy case, and one trial of a method on it."""

import hashlib
import inspect
import json
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

import sbml_spla as spla
from benchmarks.accuracy.moments import Difference, Moments, differences, moments_of

FEWEST_RUNS = 20  # for a standard error that can be trusted
REFERENCES = user_cache_path("sbml-spla-benchmarks", appauthor=False) / "references"


@dataclass(frozen=True)
class Case:
    """A model, what to observe in it, and where the right answer comes from."""

    name: str
    about: str
    model: Callable[[], spla.Model]
    times: Sequence[float]
    runs: int
    observe: Callable[[spla.Result], dict[str, Any]]
    """Samples of each quantity, with the run as their first axis. Further axes are pooled."""
    exact: Callable[[], dict[str, Moments]] | None = None
    """The right answer. Without one, it is that of `nsm` over as many runs."""
    keep: str = "runs"
    mean_limit: float = 0.01
    sd_limit: float = 0.05
    method: str = "auto"


@dataclass(frozen=True)
class Sample:
    """What an ensemble gave, with its steps and CPU seconds for each run."""

    moments: dict[str, Moments]
    runs: int
    steps: float
    seconds: float


@dataclass(frozen=True)
class Trial:
    """A method's sample against the right answer. `reference` is None where that is analytic."""

    case: Case
    sample: Sample
    reference: Sample | None
    differences: list[Difference]

    @property
    def failures(self) -> list[Difference]:
        """The figures that are off by more than their limit, beyond sampling error."""
        return [difference for difference in self.differences if not difference.passed]

    def worst(self, moment: str) -> Difference | None:
        """The ``"mean"`` or ``"sd"`` with the largest error that sampling does not explain."""
        among = [difference for difference in self.differences if difference.moment == moment]
        return max(among, key=lambda difference: abs(difference.error) - difference.allowance, default=None)


def try_case(case: Case, method: Any = None, effort: float = 1.0, cache: Path | None = None, seed: int = 1) -> Trial:
    """Run a case with `effort` times its runs. References from `nsm` are kept in `cache`, at full size, if given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spla.ModelWarning)
        model = case.model()
    runs = max(round(case.runs * effort), min(case.runs, FEWEST_RUNS))
    sample = _sample(case, model, method or case.method, runs, seed)
    if case.exact:
        reference, right = None, case.exact()
    else:
        reference = _cached_reference(case, model, cache) if cache else _sample(case, model, "nsm", runs, 0)
        right = reference.moments
    return Trial(case, sample, reference, differences(sample.moments, right, case.mean_limit, case.sd_limit))


def _sample(case: Case, model: spla.Model, method: Any, runs: int, seed: int) -> Sample:
    options = {"method": method, "seed": seed, "keep": case.keep, "progress": False}
    if runs > 1:  # so that the time leaves out compiling
        model.simulate(times=case.times[:1], workers=1, **options)
    began = time.process_time()
    result = model.simulate(times=case.times, runs=runs, **options)
    seconds = time.process_time() - began
    moments = {quantity: moments_of(np.asarray(samples)) for quantity, samples in case.observe(result).items()}
    return Sample(moments, runs, float(result.steps.mean()), seconds / runs)


def _cached_reference(case: Case, model: spla.Model, cache: Path) -> Sample:
    file = cache / f"{case.name}-{_content_digest(case, model)}.json"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(".part")
        partial.write_text(json.dumps(asdict(_sample(case, model, "nsm", case.runs, 0))), encoding="utf-8")
        partial.replace(file)
    stored = json.loads(file.read_text(encoding="utf-8"))
    return Sample(**stored | {"moments": {name: Moments(**each) for name, each in stored["moments"].items()}})


def _content_digest(case: Case, model: spla.Model) -> str:
    origin = model._origin
    parts = [origin.sbml, origin.space, sorted(origin.attachments.items()), origin.values]
    parts += [np.asarray(case.times).tolist(), case.runs, inspect.getsource(case.observe)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
