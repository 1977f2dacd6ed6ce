"""A system as the flat tables that compiled code reads. One set serves every thread."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.channels import ChannelOutputs, channel_outputs
from sbml_spla.codegen.jit import Floats, Floats2, Ints, Ints2, Nodes, Struct, aligned_zeros, inline
from sbml_spla.codegen.jit.lanes import WIDTH
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Program
from sbml_spla.codegen.site import layout_of
from sbml_spla.kinetics.network import Network
from sbml_spla.system.system import System


class Lists(Struct):
    """One list of integers for each of some things: list n is ``items[start[n]:start[n + 1]]``."""

    stateful = False
    start: Ints
    items: Ints


def lists(rows: Iterable[Iterable[int]]) -> Lists:
    """Pack lists."""
    packed = [list(row) for row in rows]
    items = np.array([item for row in packed for item in row], np.int64)
    return Lists(start=np.cumsum([0, *map(len, packed)]), items=items)


def grouped(keys: NDArray[np.int64], values: NDArray[np.int64], count: int) -> Lists:
    """Pack the values that go with each key from 0 to ``count - 1``."""
    start = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    return Lists(start=start, items=values[np.argsort(keys, kind="stable")])


def paired(pairs: Sequence[tuple[int, int]], count: int) -> Lists:
    """Like `grouped`, for a list of (key, value)."""
    keys, values = np.array(pairs, np.int64).reshape(-1, 2).T
    return grouped(keys, values, count)


class Tables(Struct):
    """Arrays over subvolumes or sites are padded with zeros to whole blocks of lanes."""

    stateful = False
    variables: int
    channels: int
    subvolumes: int
    sites: int
    fields: Floats2  # (fields, sites)
    home: Ints2  # (faces, variables)
    faces: Lists  # per subvolume, the face sites that touch it

    change_start: Ints  # per channel, into the three below
    change_variable: Ints
    change_amount: Floats
    change_output: Ints  # where the channel program gives an amount that varies; -1 for the others
    irregular: Ints  # per channel: whether some amount is fractional or varies

    mobile: Ints  # the variables that diffuse
    operator: Ints  # per variable; -1 for what stays put
    coefficient: Floats  # per variable; it multiplies the three rates below
    alike: Ints  # per operator: all its edges have one rate
    hop_start: Ints2  # (operators, subvolumes + 1), into the two below
    hop_target: Nodes
    hop_rate: Floats
    leave_rate: Floats2  # (operators, subvolumes): the sum of the hop rates


def padded(count: int) -> int:
    """Round up to whole blocks."""
    return -(-count // WIDTH) * WIDTH


def padded_rows(rows: NDArray[Any]) -> NDArray[np.float64]:
    """Return an aligned copy of a matrix whose rows are whole blocks."""
    copy = aligned_zeros((len(rows), padded(rows.shape[1])))
    copy[:, : rows.shape[1]] = rows
    return copy


@per_object
def outputs_of(network: Network) -> ChannelOutputs:
    """What `channel_program` computes."""
    return channel_outputs(network)


@per_object
def channel_program(network: Network) -> Program:
    """The program of the propensities and of the stoichiometries that are not plain numbers."""
    outputs = outputs_of(network)
    return Program(network, outputs.expressions, labels=outputs.labels)


@per_object
def output_reads(network: Network) -> list[frozenset[int]]:
    """For each output of `channel_program`, the positions in a site that it depends on."""
    return channel_program(network).tape.reads()


def site_length(system: System) -> int:
    """The length of (time, variables, fields)."""
    return layout_of(system.network).length


@per_object
def tables_of(system: System) -> Tables:
    """Lay a system out."""
    network, faces = system.network, np.arange(len(system.home))
    touching = np.unique(np.stack([system.home.ravel(), faces.repeat(system.home.shape[1])]), axis=1)
    return Tables(
        variables=len(network.variables),
        channels=len(network.channels),
        subvolumes=system.subvolumes,
        sites=system.sites,
        fields=padded_rows(system.fields),
        home=system.home,
        faces=grouped(touching[0].astype(np.int64), touching[1] + system.subvolumes, system.subvolumes),
        **_change_tables(system),
        **_hop_tables(system),
    )


def _change_tables(system: System) -> dict[str, Any]:
    network = system.network
    position, reads = outputs_of(network).position, output_reads(network)
    values = channel_program(network).evaluator(system.constants).registers
    amounts, outputs, irregular = [], [], []
    for channel in network.channels:
        whole = True
        for change in channel.changes:
            output = position.get(change.amount, -1)
            varies = output >= 0 and bool(reads[output])
            amount = float(change.amount) if output < 0 else 0.0 if varies else float(values[output])
            if abs(amount - np.round(amount)) < 1e-12:
                amount = float(round(amount))
            amounts.append(amount)
            outputs.append(output if varies else -1)
            whole &= not varies and amount.is_integer()
        irregular.append(not whole)
    return {
        "change_start": np.cumsum([0, *(len(channel.changes) for channel in network.channels)]),
        "change_variable": [change.variable for channel in network.channels for change in channel.changes],
        "change_amount": amounts,
        "change_output": outputs,
        "irregular": irregular,
    }


def _joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0), *parts])


def _hop_tables(system: System) -> dict[str, Any]:
    transport = system.transport
    hops = transport.hops
    offsets = np.cumsum([0, *(matrix.nnz for matrix in hops)])
    has_edges = np.array([*(matrix.nnz > 0 for matrix in hops), False])
    moves = has_edges[transport.operator] & (transport.coefficient > 0)
    starts = [matrix.indptr + offset for matrix, offset in zip(hops, offsets, strict=False)]
    return {
        "mobile": np.flatnonzero(moves),
        "operator": np.where(moves, transport.operator, -1),
        "coefficient": np.where(moves, transport.coefficient, 0),
        "alike": [matrix.nnz and np.ptp(matrix.data) <= 1e-9 * matrix.data[0] for matrix in hops],
        "hop_start": np.reshape(starts, (len(hops), system.subvolumes + 1)),
        "hop_target": _joined([matrix.indices for matrix in hops]),
        "hop_rate": _joined([matrix.data for matrix in hops]),
        "leave_rate": padded_rows(np.reshape([matrix.sum(axis=1) for matrix in hops], (len(hops), system.subvolumes))),
    }


def top_hop_rates(tables: Tables) -> NDArray[np.float64]:
    """Return, for each variable, the highest rate at which one of its molecules leaves a subvolume."""
    return np.asarray(tables.coefficient * np.append(tables.leave_rate.max(axis=1), 0.0)[tables.operator])


@inline
def home_of(tables: Tables, site: int, variable: int) -> int:
    """The subvolume in which a site finds a variable."""
    return site if site < tables.subvolumes else int(tables.home[site - tables.subvolumes, variable])


@inline
def leave_rate(tables: Tables, variable: int, subvolume: int) -> float:
    """The rate at which one molecule of a mobile species leaves a subvolume."""
    return float(tables.coefficient[variable] * tables.leave_rate[tables.operator[variable], subvolume])


@inline
def hop_destination(tables: Tables, variable: int, subvolume: int, fraction: float) -> int:
    """Where a molecule that leaves a subvolume goes, for a uniform `fraction`."""
    operator = tables.operator[variable]
    edge, last = tables.hop_start[operator, subvolume], tables.hop_start[operator, subvolume + 1] - 1
    if tables.alike[operator]:
        return int(tables.hop_target[edge + int(fraction * (last + 1 - edge))])
    rest, chosen = fraction * tables.leave_rate[operator, subvolume], edge
    while edge < last:
        rest -= tables.hop_rate[edge]
        edge += 1
        chosen += rest >= 0.0
    return int(tables.hop_target[chosen])
