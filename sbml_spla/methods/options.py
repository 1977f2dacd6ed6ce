"""Checks of the options that a method's class is given."""

import dataclasses
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, Self

from sbml_spla.errors import ModelError, did_you_mean


class Options:
    """The base of a method's dataclass. An option that the method does not take is a `ModelError`."""

    def __new__(cls, *values: Any, **named: Any) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]
        takes = f"It takes {', '.join(known) or 'no options'}."
        for option in named:
            if option not in known:
                raise ModelError(f'{cls.__name__} has no option "{option}".{did_you_mean(option, known)} {takes}')
        if len(values) > len(known):
            raise ModelError(f"{cls.__name__} was given too many values: {', '.join(map(repr, values))}. {takes}")
        return super().__new__(cls)

    def _refuse(self, option: str, fix: str) -> ModelError:
        return ModelError(f"{type(self).__name__}'s {option} is {getattr(self, option)!r}. {fix}")

    def _require_between(self, option: str, low: float, high: float, usual: float) -> None:
        """Require a number strictly between two others, and store it as a plain float."""
        value = getattr(self, option)
        if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
            wanted = f"a finite number above {low:g}" if high == math.inf else f"a number between {low:g} and {high:g}"
            raise self._refuse(option, f"Give {wanted}, such as {usual:g}.")
        object.__setattr__(self, option, float(value))

    def _require_one_of(self, option: str, choices: Sequence[str]) -> None:
        value = getattr(self, option)
        if not isinstance(value, str) or value not in choices:
            listed = " or ".join(f'"{choice}"' for choice in choices)
            raise self._refuse(option, f"Give {listed}.{did_you_mean(str(value), choices)}")
