"""The denominators that a change in counts can take to 0, as in ``(T - X) / (K + T - X)``.

A law's slope gives no warning of such a pole while the law is saturated, and beyond it the law runs the wrong way.
"""

from collections.abc import Iterable

import sympy
from sympy import S

from sbml_spla.kinetics.absence import Absence
from sbml_spla.kinetics.quantities import Pace, Quantities
from sbml_spla.kinetics.signs import Sign, Signs


def margins(
    quantities: Quantities, signs: Signs, likely: Signs, absence: Absence, laws: Iterable[sympy.Expr]
) -> tuple[sympy.Expr, ...]:
    """Return those of some laws, through their rules too."""

    def can_vanish(base: sympy.Expr) -> bool:
        if signs.of(base) is not Sign.EITHER:
            return False
        counted = [term for term in sympy.Add.make_args(base) if quantities.pace(term) is Pace.COUNTED]
        if any(Sign.NEGATIVE in signs.of(term) for term in counted):
            return True
        if likely.of(base) is not Sign.EITHER:
            return False
        # The 1 in (1 + A) (1 + B) - 1 only undoes a part of what is left without the counts.
        return all(absence.vanishes(term, absence.counts_read(term)) for term in counted)

    found: dict[sympy.Expr, None] = {}
    seen: set[sympy.Expr] = set()
    waiting = list(laws)
    while waiting:
        node = waiting.pop()
        if node in seen or quantities.pace(node) < Pace.COUNTED or node in quantities.picks:
            continue
        seen.add(node)
        waiting += node.args or [quantities.definitions.get(node, S.Zero)]
        divides = node.is_Pow and node.exp.could_extract_minus_sign() and quantities.pace(node.base) is Pace.COUNTED
        if divides and can_vanish(node.base):
            found[node.base] = None
    return tuple(found)
