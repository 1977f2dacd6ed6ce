"""Cases in which molecules hop far more often than they react, and where they are still decides the answer.

Laws are for the whole geometry, as in `transport`.
"""

import networkx as nx
import numpy as np
from scipy import linalg

from benchmarks.accuracy import theory
from benchmarks.accuracy.building import first_time, grid, in_cell, model_of
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.moments import Moments
from sbml_spla.methods.auto.forcing import Forced


def _lattice(side: int, dimensions: int, periodic: bool) -> np.ndarray:
    """The generator of a molecule with D = 1 in a square or a cube."""
    row, whole = theory.tube(np.ones(side), periodic), np.zeros((1, 1))
    for _ in range(dimensions):
        whole = np.kron(whole, np.eye(side)) + np.kron(np.eye(len(whole)), row)
    return whole


def geminate_pair() -> Case:
    """One complex falls apart in a periodic cube. Its halves mostly bind again before they can part."""
    side, hop, binding, release, times = 4, 5, 300, 40, np.linspace(0.05, 1, 20)
    model = model_of(
        [f"A + B <-> C; {binding / side**3} * A * B - {release} * C"],
        grid([side] * 3, {"A": hop, "B": hop, "C": 1}, periodic=True),
        species={"C": 1},
    )

    def observe(result):
        free = result.total("A").values
        return {"free": free[:, 10:], "first seen free": first_time(free > 0, times)}

    def exact():
        q = linalg.block_diag(2 * hop * _lattice(side, 3, periodic=True), [[0.0]])  # the separation, and last C
        q[np.ix_([0, -1], [0, -1])] += [[-binding, release], [binding, -release]]
        free = np.mean([1 - theory.occupancy(q, -1, time)[-1] for time in times[10:]])
        waiting = theory.occupancy(q, -1, times[0])[-1] ** np.arange(1, len(times) + 1)
        return {"free": theory.binomial(1, free), "first seen free": theory.first_seen(times, waiting)}

    about = "one pair that binds faster than it hops"
    return Case("geminate-pair", about, model, times, 20_000, observe, exact, "totals")


def crowded_binding() -> Case:
    """A cloud of ligand meets its receptors in a square, where binding is limited by diffusion."""
    side = 12
    space = grid([side] * 2, {"L": 10, "R": 2, "C": 1}, L="piecewise(8, x < 4, 0)", R=1)
    reactions = [f"L + R <-> C; {60 / side**2} * L * R - 6 * C", f"2 L -> L2; {1 / side**2} * L^2"]

    def observe(result):
        bound = result.total("C")
        far = result["C"].values[:, 1, 8:].sum(axis=(1, 2))
        return {"C at 0.1": bound[:, 0], "C far off at 0.6": far, "L2 at 0.6": result.total("L2")[:, 1]}

    about = "binding that is limited by diffusion"
    return Case("crowded-binding", about, model_of(reactions, space), [0.1, 0.6], 3000, observe, sensitivity=0.4)


def small_target(molecules: int = 3) -> Case:
    """Molecules start in one corner of a cube, and are converted by one enzyme in the opposite one."""
    side, hop, rate, times = 5, 20, 100, [0.5, 2]
    corner = {"A": "x < 1 && y < 1 && z < 1", "E": f"x > {side - 1} && y > {side - 1} && z > {side - 1}"}
    counts = {"A": f"piecewise({molecules}, {corner['A']}, 0)", "E": f"piecewise(1, {corner['E']}, 0)"}
    model = model_of([f"A + E -> P + E; {rate / side**3} * A * E"], grid([side] * 3, {"A": hop}, **counts))

    def observe(result):
        return {f"P at {time}": result.total("P")[:, k] for k, time in enumerate(times)}

    def exact():
        q = hop * _lattice(side, 3, periodic=False)
        q[-1, -1] -= rate
        return {f"P at {t}": theory.binomial(molecules, 1 - theory.occupancy(q, 0, t).sum()) for t in times}

    name, runs = "small-target" if molecules < 10 else "small-target-crowd", 60_000 if molecules < 10 else 2000
    return Case(
        name, "molecules that must find one enzyme", model, times, runs, observe, exact, "totals", sensitivity=0.4
    )


def _spine() -> tuple[nx.Graph, np.ndarray]:
    """Four parts of a shaft, two of a thin neck and a head, with the generator of a molecule with D = 1."""
    volumes, graph = np.array([1, 1, 1, 1, 0.01, 0.01, 0.2]), nx.Graph()
    graph.add_nodes_from((node, {"volume": volume}) for node, volume in enumerate(volumes))
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (2, 3, 1), (2, 4, 0.04), (4, 5, 0.04), (5, 6, 0.04)], "area")
    return graph, theory.generator(nx.to_numpy_array(graph, weight="area") / volumes)


def thin_neck(molecules: float = 2e5) -> Case:
    """A pulse spreads along a shaft and through a neck, while a little of it sticks where it is, mostly in the head."""
    (graph, hops), speed, times = _spine(), 100, [0.03, 0.5]
    sticking = np.array([0.02, 0.02, 0.02, 0.02, 0, 0, 2])
    space = {
        "geometry": {"graph": graph},
        "diffusion": {"A": speed},
        "parameters": {"k": sticking.tolist()},
        "initial": [{"species": "A", "count": [molecules] + [0] * 6}],
    }
    watched = [("A", 0, 6), ("A", 0, 3), ("B", 0, 0), ("A", 1, 6), ("A", 1, 5), ("B", 1, 0), ("B", 1, 6)]

    def observe(result):
        return {f"{s} in part {c} at {times[t]}": result[s][:, t, c] for s, t, c in watched}

    def exact():
        q = np.kron([[1, 0], [0, 0]], speed * hops) + np.kron([[-1, 0], [1, 0]], np.diag(sticking))
        chances = [dict(zip("AB", theory.occupancy(q, 0, time).reshape(2, -1), strict=True)) for time in times]
        return {f"{s} in part {c} at {times[t]}": theory.binomial(molecules, chances[t][s][c]) for s, t, c in watched}

    model = model_of(["A -> B; k * A"], space, parameters={"k": 0})
    return Case("thin-neck", "a pulse that passes a thin neck", model, times, 2000, observe, exact)


def buffered_spine() -> Case:
    """An event opens a channel in a spine's head. The few free ions meet an abundant buffer and a saturable pump."""
    graph, _ = _spine()
    total = sum(volume for _, volume in graph.nodes(data="volume"))
    reactions = [
        "-> Ca; open * head",
        f"Ca + B <-> CaB; {0.2 / total} * Ca * B - 300 * CaB",
        f"Ca -> ; {3000 * total} * Ca / ({20 * total} + Ca)",
        "Ca -> Ca + P; 50 * Ca",
    ]
    space = {
        "geometry": {"graph": graph},
        "diffusion": {"Ca": 200, "B": 20, "CaB": 20},
        "parameters": {"head": [0] * 6 + [2e5]},
        "laws": {"lumped": "literal"},
    }
    events = [{"trigger": "time >= 0.02", "set": {"open": "1"}}, {"trigger": "P >= 150", "set": {"open": "0"}}]
    model = model_of(reactions, space, species={"B": 8000}, parameters={"open": 0, "head": 0}, events=events)

    def observe(result):
        bound, free = result["CaB"].values, result["B"].values
        return {
            "CaB in the head at 0.04": bound[:, 0, 6],
            "B in the head at 0.04": free[:, 0, 6],
            "CaB at 0.12": bound[:, 1].sum(axis=1),
            "P in the head at 0.12": result["P"][:, 1, 6],
        }

    return Case("buffered-spine", "a buffered influx that a trigger ends", model, [0.04, 0.12], 600, observe)


def starved_front() -> Case:
    """A few slow cells lead a front, and feed on a plentiful nutrient that diffuses 100 times as fast."""
    cells = 16
    reactions = [f"N + A -> 2 A; {0.04 / cells} * N * A", "A -> D; 2 * A"]

    def observe(result):
        dead = result["D"].values[:, -1]
        return {
            "D": dead.sum(axis=1),
            "centre of D": dead @ np.arange(cells) / dead.sum(axis=1),
            "N": result.total("N"),
        }

    model = model_of(reactions, grid([cells], {"N": 200, "A": 2}, N=100, A=in_cell(0, 30)))
    return Case("starved-front", "a front that drains a fast nutrient", model, [1], 600, observe)


def held_gradient() -> Case:
    """A source in the first cell of a row holds a gradient against decay. Every count is Poisson."""
    cells, hop, decay, source, time = 10, 200, 8, 1e4, 0.4
    space = grid([cells], {"A": hop}) | {"parameters": {"source": in_cell(0, source * cells)}}
    model = model_of(["-> A; source", f"A -> B; {decay} * A"], space, parameters={"source": 0})
    watched = [(species, cell) for species in "AB" for cell in (0, 1, 3, 6, 9)]

    def observe(result):
        return {f"{species} in cell {cell}": result[species][:, 0, cell] for species, cell in watched}

    def exact():
        q = np.zeros((2 * cells + 1,) * 2)  # A, B and the source
        q[:cells, :cells], q[0, -1] = hop * theory.tube(np.ones(cells), False) - decay * np.eye(cells), source
        q[cells:-1, :cells] = decay * np.eye(cells)
        means = dict(zip("AB", linalg.expm(q * time)[:-1, -1].reshape(2, cells), strict=True))
        return {f"{s} in cell {c}": theory.poisson(means[s][c]) for s, c in watched}

    return Case("held-gradient", "a gradient that a local source holds", model, [time], 3000, observe, exact)


def mixed_pulse() -> Case:
    """In a square that is well mixed, a stimulus puts a pulse into one corner, beside the enzyme that converts it."""
    side, hop, pulse, rate, start, times = 6, 500, 4000, 60, 0.02, [0.025, 0.08]
    space = grid([side] * 2, {"A": hop}, A=20)
    space["parameters"] = {"k": f"piecewise({rate}, x < 1 && y > 1 && y < 2, 0)"}
    space["stimulus"] = [{"species": "A", "where": "x < 1 && y < 1", "at": start, "add": pulse}]
    model = model_of(["A -> P; k * A"], space, parameters={"k": 0})

    def observe(result):
        made = {f"P at {time}": result.total("P")[:, k] for k, time in enumerate(times)}
        return made | {f"A far off at {time}": result["A"][:, k, -1, -1] for k, time in enumerate(times)}

    def exact():
        q = linalg.block_diag(hop * _lattice(side, 2, periodic=False), [[0.0]])  # A, and last P
        q[[1, -1], 1] += -rate, rate
        right = {}
        for time in times:
            chances = np.column_stack([linalg.expm(q * time)[:, :-1], theory.occupancy(q, 0, time - start)])
            molecules = np.array([20] * side**2 + [pulse])
            for name, p in (("P", chances[-1]), ("A far off", chances[-2])):
                right[f"{name} at {time}"] = Moments(p @ molecules, (p * (1 - p) @ molecules) ** 0.5)
        return right

    return Case("mixed-pulse", "a pulse into a well-mixed state", model, times, 3000, observe, exact, sensitivity=0.6)


def plentiful_substrate() -> Case:
    """A substrate of thousands in each cell spreads from one side of a cube to an enzyme in the opposite corner."""
    side, hop, count, rate, times = 6, 20, 3000, 8, [0.02, 0.15]
    space = grid([side] * 3, {"A": hop}, A=f"piecewise({count}, x < 4, 0)")
    space["parameters"] = {"k": f"piecewise({rate}, x > {side - 1} && y > {side - 2} && z > {side - 2}, 0)"}
    model = model_of(["A -> P; k * A"], space, parameters={"k": 0})
    x, y, z = np.indices([side] * 3).reshape(3, -1)
    places = {"beside the start": (x == 4) & (y == 0), "at the enzyme": (x == side - 1) & (y >= 4) & (z >= 4)}

    def observe(result):
        counts = result["A"].transpose("run", "time", "x", "y", "z").values.reshape(-1, len(times), side**3)
        seen = {f"A {n} at {t}": counts[:, k, at].sum(axis=1) for n, at in places.items() for k, t in enumerate(times)}
        return seen | {f"P at {times[-1]}": result.total("P")[:, -1]}

    def exact():
        q, right = hop * _lattice(side, 3, periodic=False) - np.diag(rate * places["at the enzyme"]), {}
        for time in times:
            chances = linalg.expm(q * time)[:, x < 4]
            each = {f"A {name} at {time}": chances[at].sum(axis=0) for name, at in places.items()}
            each |= {f"P at {time}": 1 - chances.sum(axis=0)} if time == times[-1] else {}
            right |= {name: Moments(count * p.sum(), (count * p @ (1 - p)) ** 0.5) for name, p in each.items()}
        return right

    about, clocks = "a plentiful species that clocks move in bulk", Forced(strategy="clocks")
    return Case("plentiful-substrate", about, model, times, 2000, observe, exact, method=clocks)


CASES = (
    held_gradient(),
    mixed_pulse(),
    geminate_pair(),
    crowded_binding(),
    small_target(),
    small_target(400),
    thin_neck(),
    buffered_spine(),
    starved_front(),
    plentiful_substrate(),
)
