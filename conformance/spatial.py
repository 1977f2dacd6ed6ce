"""Other tools' SBML-spatial files: that they run, and that their totals are those of Spatial Model Editor."""

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import sbml_spla as spla
from conformance.files import unpacked
from conformance.trials import PASSED, Outcome, Trial, Verdict, wrong

Check = Callable[[Path, spla.Model], Verdict]

_HOPS = 20
_REFUSED = re.compile(r"(tensor diffusion|parametric).* refused")


def trials(data: Path, check: Check) -> list[Trial]:
    """Return one trial of `check` for each file."""
    paths = sorted((data / "spatial").glob("*/*.xml*"))
    return [Trial(path.name.partition(".xml")[0], partial(_judge, path, check)) for path in paths]


def _judge(path: Path, check: Check) -> Verdict:
    try:
        model = spla.load(path)
    except spla.ModelError as error:
        if named := _REFUSED.search(str(error)):
            return Verdict(Outcome.REFUSED, named[1].lower(), str(error))
        raise
    return check(path, model)


def horizon(model: spla.Model) -> float:
    """Return one unit of time, or the time in which the fastest molecule hops 20 times if that is less."""
    transport = model._binding.system.transport
    moving = zip(transport.operator, transport.coefficient, strict=True)
    rates = [each * transport.hops[operator].sum(axis=1).max() for operator, each in moving if operator >= 0]
    return float(min([1.0, *(_HOPS / rate for rate in rates)]))


def runs(path: Path, model: spla.Model) -> Verdict:
    """`ode` and `auto` both give finite numbers."""
    for method in ("ode", "auto"):
        result = model.simulate(horizon(model), points=2, method=method, seed=1, keep="totals", progress=False)
        if lost := [id for id in model.species if not np.isfinite(result.total(id)).all()]:
            return wrong(f"{lost[0]} is not finite under {method}")
    return PASSED if result.method == "auto" else Verdict(Outcome.PASSED, "too many molecules, so auto ran as ode")


def agrees(path: Path, model: spla.Model) -> Verdict:
    """Each species' concentration, averaged over its compartment, is within 2% of the editor's pixel solver's."""
    until = horizon(model)
    theirs, starts = _editor_means(path, until) if model.species else ({}, {})
    if not theirs:
        return Verdict(Outcome.SKIPPED, "the editor does not run it")
    gap, detail = _largest_gap(model, until, theirs)
    if gap <= 0.02:
        return Verdict(Outcome.PASSED, "within 2%", detail)
    is_drawn = any("no resolution of its own" in warning for warning in model._binding.document.warnings)
    if is_drawn and not _starts_alike(model, starts):
        return Verdict(Outcome.SKIPPED, "the editor draws another start from the file's formulas", detail)
    # The editor takes a staircase as it is, with its whole area and its dead ends, and reports no negative value. See
    # whether that is all the difference.
    with (
        patch("sbml_spla.space.staircase.true_areas", lambda facets, *_: np.linalg.norm(facets.vector, axis=1)),
        patch("sbml_spla.space.grid.slant_gains", lambda *_: (None, False)),
    ):
        alike, _ = _largest_gap(spla.load(path), until, theirs, least=0)
    if alike <= 0.02:
        return Verdict(Outcome.PASSED, "within 2% only on the editor's terms", f"{detail}; then {alike:.2%}")
    return wrong(f"{detail}; on the editor's terms {alike:.2%}")


def _largest_gap(
    model: spla.Model, until: float, theirs: dict[str, float], least: float = -np.inf
) -> tuple[float, str]:
    result = model.simulate(until, points=2, method="ode", progress=False)
    ids = {species.name or species.id: species.id for species in model._binding.document.species}
    scales = model._binding.scales
    ours = {name: float(result.amount(ids[name])[0, -1].clip(least).sum()) / scales[ids[name]].size for name in theirs}
    # What is a billionth of the most abundant species is below the tolerance of either solver.
    floor = 1e-9 * max(map(abs, ours.values()))
    gaps = {name: abs(ours[name] - theirs[name]) / (max(abs(theirs[name]), floor) or 1.0) for name in ours}
    worst = max(gaps, key=gaps.__getitem__)
    return gaps[worst], f"{gaps[worst]:.2%}: {worst} is {ours[worst]:.6g} at t = {until:g}, there {theirs[worst]:.6g}"


def _starts_alike(model: spla.Model, theirs: dict[str, float]) -> bool:
    result = model.simulate(1e-12, points=2, method="ode", progress=False)
    ids = {species.name or species.id: species.id for species in model._binding.document.species}
    return all(np.isclose(result.concentration(ids[name])[0, 0].mean(), theirs[name], rtol=0.02) for name in theirs)


def _editor_means(path: Path, until: float) -> tuple[dict[str, float], dict[str, float]]:
    """Return each species' last concentration averaged over its compartment, and its first averaged over the box."""
    import sme

    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "model.xml"
        plain.write_bytes(unpacked(path))
        try:
            model = sme.open_sbml_file(str(plain))
            frames = model.simulate(until, until, simulator_type=sme.SimulatorType.Pixel, n_threads=1)
        except (RuntimeError, ValueError):
            return {}, {}
    cells = {each.name: np.count_nonzero(part.geometry_mask) for part in model.compartments for each in part.species}
    last = {name: float(values.sum() / cells[name]) for name, values in frames[-1].species_concentration.items()}
    return last, {name: float(values.mean()) for name, values in frames[0].species_concentration.items()}
