"""Numbers that carry a unit, however it is spelt. pint is loaded only when one is met."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

from sbml_spla.sbml.document import AVOGADRO

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∕": "/", "⁄": "/", "≤": "<=", "≥": ">="})
_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+)|\s*[*x]\s*10\^([-+]?\d+)(?![\d.]))?\s*(.*)", re.DOTALL
)
_FACTOR = r"(?:[^\W\d]+|1|\))(?:\^-?\d(?:\.\d+)?)?"
_LENGTHS = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0}
_BASES = {"[length]": "length", "[time]": "time", "[substance]": "substance", "[mass]": "mass"}


@dataclass(frozen=True)
class Measure:
    """`factor` times a product of powers of metres, seconds, moles and kilograms."""

    factor: float = 1.0
    length: float = 0
    time: float = 0
    substance: float = 0
    mass: float = 0

    @property
    def powers(self) -> tuple[float, float, float, float]:
        """The dimension."""
        return self.length, self.time, self.substance, self.mass

    def __mul__(self, other: Measure) -> Measure:
        return Measure(self.factor * other.factor, *(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __pow__(self, power: float) -> Measure:
        return Measure(self.factor**power, *(each * power for each in self.powers))

    def __truediv__(self, other: Measure) -> Measure:
        return self * other**-1


MOLECULE = Measure(1 / AVOGADRO, substance=1)


def plain(text: str) -> str:
    """Return text with its typographic signs and superscripts as one would type them."""
    raised = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
    return unicodedata.normalize("NFKC", raised).translate(_SIGNS).replace("μ", "u").replace("**", "^").strip()


def split_number(text: str) -> tuple[float, str] | None:
    """Return the number that plain text starts with, and the rest."""
    match = _NUMBER.fullmatch(text)
    return (float(f"{match[1]}e{match[2] or match[3] or 0}"), match[4]) if match else None


def parse_unit(text: str) -> Measure | None:
    """Return the meaning of plain text such as ``um^2/s``, ``um2 s-1`` or ``/M/s``, or ``None`` if it has none."""
    if text in _LENGTHS:
        return Measure(_LENGTHS[text], length=1)
    spelt = re.sub(r"\^[({](-?\d)[)}]", r"^\1", re.sub(r"\s*\^\s*", "^", text))
    spelt = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", spelt)
    spelt = re.sub(r"\.(?=[^\W\d])", "*", re.sub(r"\bper\b", "/", spelt)).strip("* ")
    if len(spelt) > 80 or re.sub(rf"{_FACTOR}|[*/( ]", "", spelt) or not re.search(r"[^\W\d]", spelt):
        return None
    return _measure("1" + spelt if spelt.startswith("/") else spelt)


def _measure(spelt: str) -> Measure | None:
    try:
        quantity = _registry().Quantity(1.0, spelt).to_base_units()
        return Measure(float(quantity.magnitude), **{_BASES[b]: power for b, power in quantity.dimensionality.items()})
    except Exception:  # pint's parser raises errors of many unrelated classes
        return None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("item = particle")
    return registry
