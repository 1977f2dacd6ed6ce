"""Random networks. A *structure* is costly to load, so each is given many sets of rates and counts."""

from dataclasses import dataclass

import numpy as np

import sbml_spla as spla
from tests.build import sbml

# Each motif is its reactions, over the distinct species a, b, c and d.
_CLOSED = (
    ("a -> b",),
    ("a -> b", "b -> a"),
    ("a -> b", "b -> c", "c -> a"),
    ("a + b -> c", "c -> a + b"),
    ("a + b -> c",),
    ("2 a -> b", "b -> 2 a"),
    ("a + b -> c", "c -> a + b", "c -> a + d"),
    ("a + b -> a + c",),
)
_OPEN = (("-> a", "a ->"), ("a ->",), ("2 a ->",), ("-> a", "a -> b"))
_CELLS = 3
FIRST_LUMPED = 40


@dataclass(frozen=True)
class Reaction:
    """Its law is mass action unless it `saturates` or is `timed`."""

    reactants: tuple[int, ...]
    products: tuple[int, ...]
    saturates: bool
    timed: bool

    def text(self, number: int) -> str:
        """Return it as `sbml` takes it."""
        left, right = (
            " + ".join(f"{side.count(k)} S{k}" for k in dict.fromkeys(side)) for side in (self.reactants, self.products)
        )
        law = " * ".join([f"k{number}", *(f"S{k}" for k in self.reactants)])
        law += f" / (1 + S{self.reactants[0]} / K{number})" if self.saturates else ""
        return f"{left} -> {right}; {law}" + " * (1 + 0.8 * sin(9 * time))" * self.timed


@dataclass(frozen=True)
class Structure:
    """A network without its values."""

    species: int
    reactions: tuple[Reaction, ...]
    cells: int

    def load(self) -> spla.Model:
        """Return the model, with every value 1."""
        numbers = range(len(self.reactions))
        halves = {f"K{k}": 1 for k in numbers if self.reactions[k].saturates}
        text = sbml(
            [self.reactions[k].text(k) for k in numbers],
            species={f"S{k}": 1 for k in range(self.species)},
            parameters={f"k{k}": 1 for k in numbers} | halves,
        )
        row = {"geometry": {"edges": [[0, 1, 3, 4]]}, "diffusion": {f"S{k}": 1 for k in range(0, self.species, 2)}}
        return spla.load(text, row if self.cells > 1 else None)

    def stoichiometry(self) -> np.ndarray:
        """Return the changes, as (reactions, species)."""
        species = range(self.species)
        return np.array(
            [[each.products.count(k) - each.reactants.count(k) for k in species] for each in self.reactions]
        )


def _side(text: str, species: dict[str, int]) -> tuple[int, ...]:
    terms = (term.split() for term in text.split("+") if term.strip())
    return tuple(species[term[-1]] for term in terms for _ in range(int(term[0]) if len(term) > 1 else 1))


def draw_structure(seed: int, number: int) -> Structure:
    """Every other one is closed; every fourth is in a few cells; every fifth has a law that follows time.

    From `FIRST_LUMPED` on, all are in a few cells, and have saturating laws that often follow time as well.
    """
    random = np.random.default_rng([seed, number])
    species, reactions = int(random.integers(4, 8)), []
    cells, motifs = _CELLS if number % 4 == 3 else 1, _CLOSED if number % 2 else _CLOSED + _OPEN + _OPEN
    lumped = number >= FIRST_LUMPED
    for _ in range(random.integers(2, 6)):
        names = dict(zip("abcd", random.permutation(species).tolist(), strict=False))
        for text in motifs[random.integers(len(motifs))]:
            reactants, products = (_side(side, names) for side in text.split("->"))
            saturates = len(reactants) == 1 and (lumped or cells == 1) and random.random() < (0.5 if lumped else 0.15)
            timed = saturates and number % 4 < 2 if lumped else number % 5 == 4 and not reactions
            reactions.append(Reaction(reactants, products, saturates, timed))
    return Structure(species, tuple(reactions), _CELLS if lumped else cells)


def draw_values(structure: Structure, seed: int, number: int, case: int) -> dict[str, float]:
    """Return counts up to 1e2 to 1e7, and rates for a run of length 1 that are up to 1e2 to 1e7 times apart."""
    random = np.random.default_rng([seed, number, case])
    sizes = np.rint(10 ** random.uniform(0, random.uniform(2, 7), structure.species))
    values = {f"S{k}": float(size * (random.random() < 0.7)) for k, size in enumerate(sizes)}
    quickest = random.uniform(1, 6)
    for k, reaction in enumerate(structure.reactions):
        rate, taken = 10 ** random.uniform(-1, quickest), sizes[list(reaction.reactants)]
        scale = sizes[reaction.products[0]] if not len(taken) else 1 if len(taken) == 1 else 1 / taken.max()
        values[f"k{k}"] = float(rate * scale)
        if reaction.saturates:
            values[f"K{k}"] = float(taken[0] * 10 ** random.uniform(-1, 1))
    if structure.cells > 1:
        values |= {f"diffusion.S{k}": 10 ** random.uniform(0, quickest) for k in range(0, structure.species, 2)}
    return values
