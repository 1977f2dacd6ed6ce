"""The equations of a system's flat form.

Its processes are the channels of each site that has them, then the hops, then the rate rules of each subvolume. Its
constants are the system's, then the fields, then the rates of the hops.
"""

from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Program
from sbml_spla.codegen.site import TIME_POSITION, position_of
from sbml_spla.engine.state.tables import Tables, padded_rows, tables_of
from sbml_spla.kinetics.network import Network
from sbml_spla.kinetics.sensed import sensed_rows
from sbml_spla.methods.auto.strategies.implicit.flat.tiling import Tiling
from sbml_spla.methods.auto.strategies.implicit.solver.equations import (
    Derived,
    Equations,
    Problem,
    Process,
    derive,
    lay_out,
)
from sbml_spla.methods.auto.strategies.implicit.solver.pooled import pooled_counts, with_parts
from sbml_spla.system.system import System

_SHAPES_KEPT = 8  # for a network; the cases of a sweep share one, unless a value switches a channel off


@dataclass(frozen=True, eq=False)
class Shape:
    """What holds no values."""

    derived: Derived
    variable: NDArray[np.int64]
    """Per variable of the flat form, the one of `with_parts` that it stands for; and likewise the `subvolume`."""
    subvolume: NDArray[np.int64]
    site: NDArray[np.int64]
    """Per channel that is no hop."""
    change: NDArray[np.int64]
    """Per change of those, its place in the system's tables."""
    change_output: NDArray[np.int64]
    """Likewise, where the rates' program gives its amount if that varies."""


def _hops(system: System) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return rows of (variable, from, to), each followed by its reverse, and their rates."""
    tables, rows, rates = tables_of(system), [np.zeros((0, 3), np.int64)], [np.zeros(0)]
    for variable in tables.mobile:
        matrix = system.transport.hops[tables.operator[variable]].toarray()
        edges = np.argwhere(np.triu(matrix + matrix.T, 1))
        ends = np.hstack([edges, edges[:, ::-1]]).reshape(-1, 2)
        rows.append(np.column_stack([np.full(len(ends), variable), ends]))
        rates.append(tables.coefficient[variable] * matrix[ends[:, 0], ends[:, 1]])
    return np.concatenate(rows), np.concatenate(rates)


def _placed(system: System) -> NDArray[np.bool_]:
    """(processes, sites): whether each takes place at each."""
    network = system.network
    weights = system.fields[[channel.weight for channel in network.channels]] != 0
    lives = system.lives[[rule.variable for rule in network.rate_rules]]
    return np.concatenate([weights, np.pad(lives, ((0, 0), (0, len(system.home))))])


class _Flattener:
    def __init__(self, system: System, placed: NDArray[np.bool_], hops: NDArray[np.int64]) -> None:
        self._system, self._own, self._hops = system, derive(with_parts(system.network)), hops.tolist()
        like = [*range(len(system.initial)), *pooled_counts(system.network)]
        self._homes = [[site] * len(like) for site in range(system.subvolumes)] + system.home[:, like].tolist()
        self._unknowns: dict[tuple[int, int], int] = {}
        channels = len(system.network.channels)
        self._channels = np.argwhere(placed[:channels].T).tolist()  # (site, process)
        self._rules = (np.argwhere(placed[channels:].T) + np.array([0, channels])).tolist()
        self._first_rate = len(system.constants) + system.fields.size

    def _unknown(self, site: int, position: int) -> int:
        if position == TIME_POSITION:
            return position
        variable = position - position_of(0)
        return self._unknowns.setdefault((variable, self._homes[site][variable]), position_of(len(self._unknowns)))

    def _load(self, site: int, tiling: Tiling, position: int) -> int:
        field = position - len(self._own.unknowns)
        if field < 0:
            return tiling.apply("load", self._unknown(site, position))
        return tiling.constant(len(self._system.constants) + field * self._system.sites + site)

    def _processes(self) -> list[Process]:
        def at(site: int, row: int) -> Process:
            own, names = self._own.processes[row], ("changes", "slopes", "repeated", "needs", "consumes")
            return own._replace(**{n: tuple(self._unknown(site, each) for each in getattr(own, n)) for n in names})  # type: ignore[arg-type]

        processes = [at(*each) for each in self._channels]
        for k, (variable, *ends) in enumerate(self._hops):
            source, target = (self._unknown(end, position_of(variable)) for end in ends)
            processes.append(Process(0, (source, target), (source,), paired=k % 2 == 0))
        processes += [at(*each) for each in self._rules]
        return [each._replace(output=row) for row, each in enumerate(processes)]

    def _rows(self) -> list[tuple[int, int, int]]:
        """Return (flat process, site, the site's process) for all but the hops."""
        rules = enumerate(self._rules, len(self._channels) + len(self._hops))
        return [(flat, site, row) for flat, (site, row) in (*enumerate(self._channels), *rules)]

    def _tile(self, program: Program, outputs: list[dict[int, int]]) -> Tiling:
        tiling = Tiling(program.tape, sum(map(len, outputs)) + len(self._hops))
        for site, wanted in enumerate(outputs):
            tiling.copy(wanted, partial(self._load, site))
        return tiling

    def _rates(self, processes: list[Process]) -> tuple[Program, list[int], list[int]]:
        """Return the program, and the `change` and `change_output` of a `Shape`."""
        tables, changes, amounts, size = tables_of(self._system), [], [], len(processes)
        outputs: list[dict[int, int]] = [{} for _ in self._homes]
        for flat, site, row in self._rows():
            outputs[site][self._own.processes[row].output] = flat
        starts, varying = tables.change_start.tolist(), tables.change_output.tolist()
        for site, row in self._channels:
            for change in range(starts[row], starts[row + 1]):
                if varying[change] >= 0 and varying[change] not in outputs[site]:
                    outputs[site][varying[change]], size = size, size + 1
                changes.append(change)
                amounts.append(outputs[site].get(varying[change], -1))
        tiling = self._tile(self._own.rates, outputs)
        for k in range(len(self._hops)):
            hop = processes[len(self._channels) + k]
            rate, count = tiling.constant(self._first_rate + k), tiling.apply("load", hop.slopes[0])
            tiling.put(hop.output, tiling.apply("multiply", rate, count))
        return tiling.program(), changes, amounts

    def _slopes(self, processes: list[Process]) -> tuple[Program, list[int]]:
        """Return the program, and the unknowns of its margins."""
        own, first = ([0, *accumulate(len(p.slopes) for p in each)] for each in (self._own.processes, processes))
        outputs: list[dict[int, int]] = [{} for _ in self._homes]
        for flat, site, row in self._rows():
            outputs[site].update(zip(range(own[row], own[row + 1]), range(first[flat], first[flat + 1]), strict=True))
        margins: list[int] = []
        for site, wanted in enumerate(outputs):
            for k, position in enumerate(self._own.margins):
                wanted[own[-1] + k] = first[-1] + len(margins)
                margins.append(self._unknown(site, position))
        tiling = self._tile(self._own.slopes, outputs)
        for k in range(len(self._hops)):
            tiling.put(first[len(self._channels) + k], tiling.constant(self._first_rate + k))
        return tiling.program(), margins

    def shape(self) -> Shape:
        processes = self._processes()
        (rates, changes, amounts), (slopes, margins) = self._rates(processes), self._slopes(processes)
        unknowns, mobile = [self._own.unknowns[TIME_POSITION]], {variable for variable, _, _ in self._hops}
        sensed = sensed_rows(self._system.network)  # their sensed values stand still, so they must not go far in a step
        for variable, _ in self._unknowns:
            own = self._own.unknowns[position_of(variable)]
            unknowns.append(
                own._replace(read=max(own.read, variable in mobile), veiled=own.veiled or variable in sensed)
            )
        variables, subvolumes = np.array(list(self._unknowns), np.int64).reshape(-1, 2).T
        columns = (np.array(each, np.int64) for each in ([site for site, _ in self._channels], changes, amounts))
        return Shape(lay_out(processes, unknowns, margins, rates, slopes), variables, subvolumes, *columns)


@per_object
def _shapes(network: Network) -> dict[tuple[object, ...], Shape]:
    return {}


def _shape_of(system: System, placed: NDArray[np.bool_], hops: NDArray[np.int64]) -> Shape:
    known, arrays = _shapes(system.network), (placed, hops, system.home, tables_of(system).change_output)
    key = (system.subvolumes, *(array.tobytes() for array in arrays))
    if key not in known:
        if len(known) == _SHAPES_KEPT:
            del known[next(iter(known))]
        known[key] = _Flattener(system, placed, hops).shape()
    return known[key]


@per_object
def flat_form(system: System) -> tuple[Shape, Problem]:
    """Return the shape of a system's flat form, and its equations with the values filled in."""
    own, placed, (hops, rates) = tables_of(system), _placed(system), _hops(system)
    shape = _shape_of(system, placed, hops)
    channels, laid_out = len(shape.site) + len(hops), shape.derived.tables
    rules = [each.changes[0] - position_of(0) for each in shape.derived.processes[channels:]]
    amounts = np.concatenate([own.change_amount[shape.change], np.tile([-1.0, 1.0], len(hops))])
    equations = Equations(
        **laid_out,
        change_amount=np.append(amounts, np.ones(len(rules))),
        rule_lives=padded_rows(np.ones((len(rules), 1))),
        from_zero=system.initial[shape.variable[rules], shape.subvolume[rules]] == 0,
    )
    tables = Tables(
        variables=len(shape.variable),
        channels=channels,
        subvolumes=1,
        sites=1,
        change_start=equations.change_start[: channels + 1],
        change_variable=equations.change_unknown[: len(amounts)] - position_of(0),
        change_amount=amounts,
        change_output=np.append(shape.change_output, np.full(2 * len(hops), -1)),
        irregular=np.append(own.irregular[np.nonzero(placed[: own.channels].T)[1]], np.zeros(len(hops))),
    )
    constants = np.concatenate([system.constants, system.fields.ravel(), rates])
    return shape, Problem(tables, shape.derived, equations, constants, equations.unknowns)
