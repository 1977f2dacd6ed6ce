"""The sidecar that ``init`` prints: a first guess at a space in which a model runs as it is."""

from __future__ import annotations

import math
import re
import textwrap
from dataclasses import dataclass

import numpy as np

from sbml_spla.kinetics.network import Kind
from sbml_spla.report.preview import Preview, preview, probe_along
from sbml_spla.report.resolution import turnovers
from sbml_spla.sbml.document import Dimension, Document, Role
from sbml_spla.sidecar.settings import Settings
from sbml_spla.system.binding import Binding, bind
from sbml_spla.system.limits import power_of_ten
from sbml_spla.system.scales import substance_unit

_CELLS = 16
_SIDE = 10.0  # µm, where the model has no size that could be a cell's
_CELL_VOLUMES = (0.1, 1e5)  # µm³
_ENOUGH_MOLECULES = 1e3
_CHOSEN_MOLECULES = 3e5  # of the most plentiful species: tens to a thousand in a subvolume
_MOST_MOLECULES = 1e7
_MOST_FIRINGS = 3e7
_MOST_GROWTH = 1e9


@dataclass(frozen=True)
class Guess:
    """The numbers of a first sidecar."""

    side: float
    depth: float
    own_size: bool
    """The geometry has the volume of the model's compartments."""
    molecules_per_unit: float
    literal: float
    """What the model's units would give in this geometry."""
    peak: float
    """The largest amount of any species over the run, in the model's units."""
    until: float


def starter_sidecar(document: Document) -> str:
    """Return a commented sidecar whose size, scale and duration suit a model."""
    binding = bind(document, Settings())
    guess = _guess(binding)
    blocks = [
        _comment(f"A space for {document.source}. It runs as it is; `sbml-spla check` says what to look at next."),
        _scale_block(document, guess),
        _geometry_block(guess),
        _diffusion_block(binding, guess),
        *_example_blocks(binding, guess.side),
        f"[run]\n{_line(f'until = {guess.until:g}', _time_unit(document) + '; a guess from the rates')}\npoints = 101",
    ]
    return "\n\n".join(blocks) + "\n"


def _guess(binding: Binding) -> Guess:
    document = binding.document
    sizes = (
        float(binding.start.values[part.id]) * part.unit.multiplier * 1e18
        for part in document.compartments
        if part.unit.dimension is Dimension.VOLUME
    )
    volume = sum(sizes)
    own_size = _CELL_VOLUMES[0] <= volume <= _CELL_VOLUMES[1]
    side = float(f"{(volume * _CELLS) ** (1 / 3):.2g}") if own_size else _SIDE
    depth = float(f"{volume / side**2:.4g}") if own_size else 1.0

    course = _course(binding)
    mixed_scale = next((scale.molecules_per_unit for scale in binding.scales.values()), 1.0)
    literal = mixed_scale
    if substance_unit(document).dimension is Dimension.MOLE and 0 < volume < math.inf:
        literal *= side**2 * depth / volume
    peak, firings = _largest_total(binding, course) / mixed_scale, _firings(binding, course) / mixed_scale
    scale = literal
    # A model in items means its counts, however few. In other units so few are an accident of the size.
    least = _ENOUGH_MOLECULES if substance_unit(document).dimension is not Dimension.ITEM else 1.0
    if peak > 0 and not least <= peak * literal <= _MOST_MOLECULES:
        affordable = _MOST_FIRINGS / firings if firings > 0 else math.inf
        scale = power_of_ten(max(min(_CHOSEN_MOLECULES / peak, affordable), 10 * _ENOUGH_MOLECULES / peak))
    elif peak == 0 and literal > _MOST_MOLECULES:
        scale = power_of_ten(_CHOSEN_MOLECULES)
    return Guess(side, depth, own_size, scale, literal, peak, float(course.times[-1]) if course.complete else 1.0)


def _course(binding: Binding) -> Preview:
    """Follow the model for some turnovers of its slower species, or less if it fails or explodes before that."""
    system = binding.system
    rates = [turnover.rate for turnover in turnovers(probe_along(binding, preview(system, None))).values()]
    until = power_of_ten(float(np.clip(100 / np.quantile(rates, 0.25), 1e-6, 1e5))) if rates else 10.0
    course = preview(system, until)
    sizes = np.abs(course.totals[[variable.is_species for variable in system.network.variables]]).max(axis=0, initial=0)
    tame = sizes <= _MOST_GROWTH * (sizes[0] or np.inf)
    if course.complete and tame.all():
        return course
    reached = course.times[np.logical_and.accumulate(tame)][-1]
    return preview(system, power_of_ten(max(reached, until / 1000)))


def _largest_total(binding: Binding, course: Preview) -> float:
    variables = binding.system.network.variables
    counted = [variable.kind is Kind.COUNT for variable in variables]
    rows = counted if np.any(course.totals[counted]) else [variable.is_species for variable in variables]
    return float(np.abs(course.totals[rows]).max(initial=0.0))


def _firings(binding: Binding, course: Preview) -> float:
    rates = probe_along(binding, course).evaluate([channel.propensity for channel in binding.system.network.channels])
    return float(rates.sum(axis=0).mean() * course.times[-1])


def _scale_block(document: Document, guess: Guess) -> str:
    unit = substance_unit(document).label or "unit of amount"
    text = f"Molecules in one {unit}, over the whole geometry. This sets the noise: fewer molecules, more noise. "
    if guess.peak:
        text += f"Here the most plentiful species reaches about {guess.peak * guess.molecules_per_unit:.1g} molecules. "
    if guess.molecules_per_unit == guess.literal:
        text += "The value follows from the model's own units."
    else:
        text += f"Without this line the model's own units would give {guess.literal:.4g}."
    if not substance_unit(document).explicit and guess.molecules_per_unit != 1:
        text += " The model does not state its unit: if its numbers are already molecules, use 1."
    return f"{_comment(text)}\nmolecules_per_unit = {guess.molecules_per_unit:.6g}"


def _geometry_block(guess: Guess) -> str:
    origin = "with the volume of the model's compartments" if guess.own_size else "a placeholder, the size of a cell"
    lines = [
        "[geometry]",
        _line(f"size = [{guess.side:g}, {guess.side:g}]", f"one to three axes; {origin}"),
        f"cells = [{_CELLS}, {_CELLS}]",
        'unit = "um"',
        _line(f"depth = {guess.depth:g}", "the extent along each missing axis"),
        _line("# periodic = true", "walls reflect by default"),
    ]
    return "\n".join(lines)


def _diffusion_block(binding: Binding, guess: Guess) -> str:
    coefficient = power_of_ten(guess.side**2 / (10 * guess.until))
    lines = [
        _comment("SBML has no diffusion coefficients. This placeholder mixes a part of the geometry during the run."),
        "[diffusion]",
        _line(f'"*" = {coefficient:g}', f"every species not named, in um^2 per {_time_unit(binding.document)}"),
    ]
    if species := _example_species(binding):
        lines.append(_line(f'# {_key(species)} = "2.5 um^2/s"', "a string carries its own unit; 0 stays put"))
    return "\n".join(lines)


def _example_blocks(binding: Binding, side: float) -> list[str]:
    """Return the optional tables, commented out, over the model's own ids."""
    document, blocks = binding.document, []
    if species := _example_species(binding):
        blocks.append(
            "# Species start evenly spread, at the model's values. To start one in a corner:\n"
            f'# [[initial]]\n# species = "{species}"\n# where = "x < {side / 4:g} && y < {side / 4:g}"\n# total = 1000'
        )
    if len(document.compartments) > 1:
        *_, inner, outer = sorted(document.compartments, key=lambda part: binding.start.values[part.id])
        blocks.append(
            "# Compartments overlap everywhere unless they are given regions. Later entries carve earlier ones.\n"
            f'# [compartments]\n# {_key(outer.id)} = "true"\n'
            f'# {_key(inner.id)} = "(x - {side / 2:g})^2 + (y - {side / 2:g})^2 < {side / 4:g}^2"'
        )
    values = binding.parameters
    settable = [p for p in document.parameters if p.id in values and math.isfinite(values[p.id]) and p.constant]
    if settable:
        first = min(settable, key=lambda parameter: parameter.role is not Role.GLOBAL)
        blocks.append(
            "# Other values, or fields over x, y and z.\n"
            f'# [parameters]\n# {_key(first.id)} = "{values[first.id]:g} * (1 + x / {side:g})"'
        )
    if document.events:
        blocks.append(
            "# An event reads totals and sets the whole model, unless each subvolume is to fire its own copy.\n"
            f'# [events]\n# local = ["{document.events[0].id}"]'
        )
    return blocks


def _example_species(binding: Binding) -> str | None:
    return next((variable.id for variable in binding.system.network.variables if variable.kind is Kind.COUNT), None)


def _time_unit(document: Document) -> str:
    return document.time_unit.label or "unit of the model's time"


def _key(id_: str) -> str:
    return id_ if re.fullmatch(r"\w+", id_, re.ASCII) else f'"{id_}"'


def _line(setting: str, remark: str) -> str:
    return f"{setting:<28} # {remark}"


def _comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.fill(printable, 110, initial_indent="# ", subsequent_indent="# ")
