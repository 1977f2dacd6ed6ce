"""Write a law of either sign as a forward rate minus a backward rate, neither of them ever negative."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum

import sympy
from sympy import S

from sbml_spla.kinetics.absence import Absence
from sbml_spla.kinetics.dependencies import needed
from sbml_spla.kinetics.functions import Maximum, Where
from sbml_spla.kinetics.quantities import Pace, Quantities
from sbml_spla.kinetics.signs import Sign, Signs

Difference = tuple[sympy.Expr, sympy.Expr]


class Treatment(Enum):
    """How a law became channels."""

    ONE_WAY = "one way"  # it is meant to keep one sign, and runs backward only if it does not
    SPLIT = "split"  # each direction has its own terms
    NET = "net"  # it runs forward at max(v, 0) and backward at max(-v, 0)


@dataclass(frozen=True)
class Directions:
    """The two rates of a law. One that never runs is 0."""

    forward: sympy.Expr
    backward: sympy.Expr
    treatment: Treatment
    terms: Difference | None = None
    """Of a split law: the two rates without what stands by in case a term changes sign."""


class Splitter:
    """Splits the laws of one model."""

    def __init__(self, quantities: Quantities, certain: Signs, likely: Signs, absence: Absence) -> None:
        self._quantities = quantities
        self._certain = certain
        self._likely = likely
        self._absence = absence
        self._rules: dict[sympy.Symbol, Difference | None] = {}

    def prepare(self, laws: Iterable[sympy.Expr]) -> None:
        """Split the rules that reversible `laws` read, from first to last."""
        for definition in needed(self._quantities.ordered_definitions(), laws):
            if self._quantities.pace(definition.symbol) > Pace.FIXED and self._is_mixed(definition.symbol):
                self._of_rule(definition.symbol)

    def directions(self, law: sympy.Expr, reversible: bool, made: Collection[int]) -> Directions:
        """Return the rates whose difference is `law`, for a reaction that makes some counts.

        A difference is not split if both its terms go on without those. The backward channel would stand idle for
        want of them wherever they are scarce, and the reaction would run faster than its law.
        """
        if self._certain.of(law) is not Sign.EITHER:
            return Directions(*self._parts(law), Treatment.ONE_WAY)
        difference = self._difference(law) if reversible else None
        if difference is None or S.Zero in difference or self._both_go_on(difference, made):
            return Directions(*self._parts(law), Treatment.NET if self._is_mixed(law) else Treatment.ONE_WAY)
        (gain, lost_gain), (loss, lost_loss) = map(self._parts, difference)
        return Directions(gain + lost_loss, loss + lost_gain, Treatment.SPLIT, difference)

    def _both_go_on(self, difference: Difference, made: Collection[int]) -> bool:
        return bool(made) and not any(self._absence.vanishes(rate, made) for rate in reversed(difference))

    def _parts(self, rate: sympy.Expr) -> Difference:
        """Return ``max(rate, 0)`` and ``max(-rate, 0)``, with the factors that are never negative kept outside."""
        sign = self._certain.of(rate)
        if sign is not Sign.EITHER:
            return _by_sign(rate, sign)
        factors = sympy.Mul.make_args(rate)
        outside = [factor for factor in factors if self._certain.of(factor) is Sign.POSITIVE]
        inside = sympy.Mul(*(factor for factor in factors if self._certain.of(factor) is not Sign.POSITIVE))
        return sympy.Mul(*outside, Maximum(inside, S.Zero)), sympy.Mul(*outside, Maximum(-inside, S.Zero))

    def _is_mixed(self, expression: sympy.Expr) -> bool:
        return self._likely.of(expression) is Sign.EITHER

    def _difference(self, expression: sympy.Expr) -> Difference | None:
        """Return the terms that add and those that subtract, or None if that would take multiplying out."""
        if expression.is_Mul:
            return self._of_product(expression)
        if not self._is_mixed(expression):
            return _by_sign(expression, self._likely.of(expression))
        if self._quantities.pace(expression) is Pace.FIXED:
            return None
        if expression.is_Add:
            return self._of_sum(expression)
        if isinstance(expression, Where):
            return self._of_branches(*expression.args)
        return self._of_rule(expression) if expression in self._quantities.definitions else None

    def _of_sum(self, total: sympy.Expr) -> Difference | None:
        written = [self._as_written(term) for term in total.args]
        if Sign.EITHER not in written and Sign.POSITIVE in written and Sign.NEGATIVE in written:
            parts = [_by_sign(term, sign) for term, sign in zip(total.args, written, strict=True)]
        else:
            parts = [part for term in total.args if (part := self._of_term(term)) is not None]
        if len(parts) < len(total.args):
            return None
        return sympy.Add(*(gain for gain, _ in parts)), sympy.Add(*(loss for _, loss in parts))

    def _as_written(self, term: sympy.Expr) -> Sign:
        """Return the sign of a term if a difference among its factors is a free amount, as in ``kf*A*(total - B)``.

        Taking that for a second pair of directions would overstate the noise.
        """
        if not self._is_mixed(term) or not term.is_Mul:
            return self._likely.of(term)
        inner = [factor for factor in term.args if self._is_mixed(factor)]
        others = sympy.Mul(*(factor for factor in term.args if factor not in inner))
        if others.is_Number or not all(factor.is_Add or factor.is_Symbol for factor in inner):
            return Sign.EITHER
        return self._likely.of(others)

    def _of_term(self, term: sympy.Expr) -> Difference | None:
        return self._difference(term) if self._is_mixed(term) else _by_sign(term, self._likely.of(term))

    def _of_product(self, product: sympy.Expr) -> Difference | None:
        pace = self._quantities.pace
        # Beside a count, a difference that reads none, such as 1 - exp(-time), is a coefficient.
        slowest = Pace.COUNTED if pace(product) is Pace.COUNTED else Pace.HELD
        mixed = [f for f in product.args if not f.is_Pow and pace(f) >= slowest and self._is_mixed(f)]
        inner = self._difference(mixed[0]) if len(mixed) == 1 else None
        if inner is None:
            return None
        common = sympy.Mul(*(factor for factor in product.args if factor is not mixed[0]))
        if self._likely.of(common) is Sign.NEGATIVE:
            return -common * inner[1], -common * inner[0]
        return common * inner[0], common * inner[1]

    def _of_branches(self, condition: sympy.Expr, *branches: sympy.Expr) -> Difference | None:
        then, otherwise = map(self._of_term, branches)
        if then is None or otherwise is None:
            return None
        return Where(condition, then[0], otherwise[0]), Where(condition, then[1], otherwise[1])

    def _of_rule(self, symbol: sympy.Symbol) -> Difference | None:
        if symbol not in self._rules:
            parts = self._difference(self._quantities.definitions[symbol])
            if parts is not None:
                parts = self._define(f"<{symbol} forward>", parts[0]), self._define(f"<{symbol} backward>", parts[1])
            self._rules[symbol] = parts
        return self._rules[symbol]

    def _define(self, name: str, value: sympy.Expr) -> sympy.Expr:
        if self._quantities.pace(value) is Pace.FIXED:
            return value
        symbol = self._quantities.define(sympy.Symbol(name), value)
        for signs in (self._certain, self._likely):
            signs.of(symbol)  # now, while those that it reads are already judged
        self._absence.note(symbol)
        return symbol


def _by_sign(rate: sympy.Expr, sign: Sign) -> Difference:
    if sign is Sign.ZERO:
        return S.Zero, S.Zero
    return (S.Zero, -rate) if sign is Sign.NEGATIVE else (rate, S.Zero)
