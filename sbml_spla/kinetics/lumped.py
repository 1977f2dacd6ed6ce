"""The laws whose mean is not the law of the mean count.

Mass action is linear in each molecule, so it is right however few molecules a subvolume holds. A *lumped* law is not:
it is curved in some count, or it stops for want of molecules that it does not heed.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from sbml_spla.kinetics.dependencies import dependencies, needed, symbols_in
from sbml_spla.kinetics.functions import Maximum, Where
from sbml_spla.kinetics.network import Channel, Kind, Network

MOST_COPIES = 8  # of a reactant that are picked one by one; a higher power of a count may leave the range of a float


@dataclass(frozen=True)
class Reactant:
    """A count that a firing of a lumped law takes molecules from."""

    variable: int
    copies: int
    order: int
    """The length of the falling factorial ``X (X - 1) ...`` that the law already has, or 1."""


@dataclass(frozen=True)
class LumpedLaw:
    """A channel, a rate rule or an observable, by its index."""

    counts: tuple[int, ...]
    """The variables that it must read as a concentration."""
    reactants: tuple[Reactant, ...] = ()
    """Those of them that it consumes."""
    channel: int | None = None
    rule: int | None = None
    observable: int | None = None

    def among(self, counts: Collection[int]) -> "LumpedLaw":
        """Return the law as far as it concerns some counts."""
        reactants = tuple(reactant for reactant in self.reactants if reactant.variable in counts)
        return replace(self, counts=tuple(row for row in self.counts if row in counts), reactants=reactants)


@dataclass(frozen=True)
class Form:
    """How an expression depends on the counts."""

    read: frozenset[int] = frozenset()
    curved: frozenset[int] = frozenset()
    falling: frozenset[tuple[int, int]] = frozenset()
    """(variable, j) for each factor ``X - j`` of a falling factorial."""


class Forms:
    """The forms of the expressions of one network."""

    def __init__(self, network: Network, expressions: list[sympy.Expr]) -> None:
        self._known: dict[sympy.Expr, Form] = {}
        self._counts = {each.symbol: row for row, each in enumerate(network.variables) if each.kind is Kind.COUNT}
        self._known.update((symbol, Form(frozenset([row]))) for symbol, row in self._counts.items())
        for definition in needed(network.definitions, expressions):
            self._known[definition.symbol] = self.of(definition.value)

    def of(self, expression: sympy.Expr) -> Form:
        """Return the form of an expression, whose definitions must be among those of the first ones."""
        if expression.is_Atom:
            return self._known.get(expression, Form())
        if expression not in self._known:
            self._known[expression] = self._combined(expression)
        return self._known[expression]

    def _combined(self, expression: sympy.Expr) -> Form:
        # Formulas read SBML values. Only a falling factorial subtracts from a count itself.
        if expression.is_Add and expression.args[0].is_Integer and expression.args[1] in self._counts:
            return Form(falling=frozenset([(self._counts[expression.args[1]], -int(expression.args[0]))]))
        read: frozenset[int] = frozenset()
        curved: frozenset[int] = frozenset()
        falling: frozenset[tuple[int, int]] = frozenset()
        for position, part in enumerate(map(self.of, expression.args)):
            added = expression.is_Add or (isinstance(expression, Where) and position > 0)
            curved |= part.curved if added else part.curved | (part.read & read) if expression.is_Mul else part.read
            read, falling = read | part.read, falling | part.falling
        return Form(read, curved, falling)


def is_clipped(channel: Channel) -> bool:
    """Whether a channel is one direction of a law that may change its sign."""
    return any(isinstance(factor, Maximum) for factor in sympy.Mul.make_args(channel.propensity))


def stands_by(channel: Channel) -> bool:
    """Whether a channel fires only if a law that is meant to keep its sign does not."""
    return channel.id != channel.reaction and is_clipped(channel) and not channel.net


def lumped_laws(network: Network, amounts: Mapping[sympy.Expr, float]) -> tuple[LumpedLaw, ...]:
    """Return the lumped channels and rate rules, given the value of each needed amount that is not a plain number."""
    by_reaction: dict[str, list[int]] = defaultdict(list)
    for index, channel in enumerate(network.channels):
        if (channel.mass_action is None or channel.needs) and not channel.id.endswith(".wall.drain"):
            by_reaction[channel.reaction].append(index)
    if not by_reaction and not network.rate_rules:
        return ()
    fluxes = {flux.id: flux.rate for flux in network.fluxes if flux.id in by_reaction}
    propensities = [network.channels[index].propensity for indices in by_reaction.values() for index in indices]
    forms = Forms(network, [*propensities, *fluxes.values(), *(rule.rate for rule in network.rate_rules)])
    laws = []
    for reaction, indices in by_reaction.items():
        found = [_of_channel(network, index, forms, amounts) for index in indices]
        # The two directions of a net rate bend at 0, but their difference need not.
        straight = network.channels[indices[0]].net and not forms.of(fluxes[reaction]).curved
        if not straight or any(starved for _, starved in found):
            laws += [law for law, _ in found if law.counts]
    return (*laws, *_of_rules(network, forms))


def _of_channel(
    network: Network, index: int, forms: Forms, amounts: Mapping[sympy.Expr, float]
) -> tuple[LumpedLaw, bool]:
    """Return the law, and whether it would go on where there are too few molecules to fire."""
    channel = network.channels[index]
    form = forms.of(channel.propensity)
    changes = {change.variable: change.amount for change in channel.changes}
    reactants, starved = [], set()
    for need in channel.needs:
        amount = float(need.amount) if need.amount.is_Number else amounts[need.amount]
        if amount > 0 and changes.get(need.variable) == -need.amount:
            copies = min(math.ceil(amount - 1e-9), MOST_COPIES)
            order = 1 + sum(variable == need.variable for variable, _ in form.falling)
            reactants.append(Reactant(need.variable, copies, order))
            unheeded = need.variable in channel.unheeded or need.variable not in form.read
            if (unheeded or copies > order) and not stands_by(channel):
                starved.add(need.variable)
    counts = form.curved | starved
    return LumpedLaw(tuple(sorted(counts)), tuple(reactants), channel=index).among(counts), bool(starved)


def _of_rules(network: Network, forms: Forms) -> list[LumpedLaw]:
    """A variable that follows a count is as noisy as the count, so a rule that feeds a law is lumped even if linear."""
    rules = network.rate_rules
    if not any(forms.of(rule.rate).read for rule in rules):
        return []
    reads = dependencies(network, [*(rule.rate for rule in rules), *(each.propensity for each in network.channels)])
    by_rule = {rule.variable: read.variables for rule, read in zip(rules, reads, strict=False)}
    feeding: set[int] = set()
    waiting = [row for read in reads[len(rules) :] for row in read.variables]
    while waiting:
        if (row := waiting.pop()) not in feeding:
            feeding.add(row)
            waiting += by_rule.get(row, ())
    return [
        LumpedLaw(tuple(sorted(form.read)), rule=index)
        for index, rule in enumerate(rules)
        if (form := forms.of(rule.rate)).curved or (form.read and rule.variable in feeding)
    ]


def lumped_observables(network: Network, laws: Sequence[LumpedLaw]) -> list[LumpedLaw]:
    """Return the observables that are the rates of some laws, or rules that those read, and are curved in a count."""
    reactions = {network.channels[law.channel].reaction for law in laws if law.channel is not None}
    rates = [flux.rate for flux in network.fluxes if flux.id in reactions]
    rates += [network.rate_rules[law.rule].rate for law in laws if law.rule is not None]
    forms, found = Forms(network, rates), []
    for index, observable in enumerate(network.observables):
        # The definitions that the rates do not read are unknown to `forms`, and so pass for constants.
        curved = frozenset().union(*(forms.of(symbol).curved for symbol in symbols_in(observable.value)))
        if curved:
            found.append(LumpedLaw(tuple(sorted(curved)), observable=index))
    return found
