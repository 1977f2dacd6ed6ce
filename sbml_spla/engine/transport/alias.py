"""One hop of one molecule in constant time, on any graph.

By uniformisation, every molecule of a species hops at the same rate, the highest leave rate anywhere, and where the
true rate is lower the surplus hops lead back to the same subvolume. Each subvolume has equally likely *columns*, as in
Walker's alias method: a column leads to one of two places. Where all edges are alike, as on a regular grid, it leads to
one, and every subvolume has the same number.
"""

import numpy as np

from sbml_spla.codegen.jit import Floats, Ints, Ints2, Nodes, Struct, call, entry, inline, kernel
from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.state.tables import Tables, tables_of
from sbml_spla.system.system import System

_BITS = 38  # of a fraction, as a whole number: converting to and fro would double the time that a hop takes
_ONE = 1 << _BITS


class AliasTable(Struct):
    """The columns of every operator."""

    stateful = False
    rate: Floats  # per operator: the uniform rate, which the species' coefficient multiplies
    width: Ints  # per operator: the columns of a subvolume where all are alike, and else 0
    offset: Ints  # per operator: its first column in `plain`
    plain: Nodes
    start: Ints2  # (operators, subvolumes + 1): a subvolume's first column in the two below
    split: Floats  # the chance of the first place
    places: Nodes  # two per column


class _Builder(Struct):
    tables: Tables
    alias: AliasTable
    operator: int


@kernel
def _pair_off(alias: AliasTable, first: int, last: int) -> None:
    """Top up each column that is less likely than the mean from one that is more."""
    split, places, donor = alias.split, alias.places, first
    for start in range(first, last):
        column = start
        while split[column] < 1.0 and places[2 * column + 1] == places[2 * column]:
            while donor < last and split[donor] <= 1.0:
                donor += 1
            if donor == last:
                return
            places[2 * column + 1] = places[2 * donor]
            split[donor] -= 1.0 - split[column]
            column = donor


@entry
def _build(builder: _Builder) -> int:
    tables, alias, operator = builder.tables, builder.alias, builder.operator
    for subvolume in range(tables.subvolumes):
        edge, end = tables.hop_start[operator, subvolume], tables.hop_start[operator, subvolume + 1]
        first, last = alias.start[operator, subvolume], alias.start[operator, subvolume + 1]
        for column in range(first, last):
            if edge < end:
                place, rate = tables.hop_target[edge], tables.hop_rate[edge]
            else:
                place, rate = subvolume, alias.rate[operator] - tables.leave_rate[operator, subvolume]
            alias.places[2 * column] = alias.places[2 * column + 1] = place
            alias.split[column] = rate / alias.rate[operator] * (last - first)
            edge += 1
        _pair_off(alias, first, last)
    return 0


@per_object
def alias_table_of(system: System) -> AliasTable:
    """Build the table."""
    tables, subvolumes = tables_of(system), np.arange(system.subvolumes, dtype=np.uint32)
    plain, widths, starts, general = [np.zeros(0, np.uint32)], [], [], 0
    for hops, one_rate in zip(system.transport.hops, tables.alike, strict=True):
        degree = np.diff(hops.indptr)
        width = int(degree.max())
        alike = one_rate and width <= 2 * degree.mean() + 6
        widths.append(width if alike else 0)
        table = subvolumes.repeat(widths[-1])
        if alike:
            table[(np.arange(len(degree)) * width - hops.indptr[:-1]).repeat(degree) + np.arange(hops.nnz)] = (
                hops.indices
            )
        plain.append(table)
        starts.append(general + np.concatenate([[0], np.cumsum((degree + 1) * (not alike))]))
        general = starts[-1][-1]
    alias = AliasTable(
        rate=tables.leave_rate.max(axis=1),
        width=widths,
        offset=np.cumsum([len(table) for table in plain])[:-1],
        plain=np.concatenate(plain),
        start=np.reshape(starts, (len(widths), system.subvolumes + 1)),
        split=np.zeros(general),
        places=np.zeros(2 * general, np.uint32),
    )
    for operator, width in enumerate(widths):
        if not width:
            call(_build.bind(_Builder(tables=tables, alias=alias, operator=operator)))
    return alias


@inline
def hop_evenly(alias: AliasTable, offset: int, width: int, subvolume: int, fraction: float) -> int:
    """Where a hop ends, for a uniform `fraction` and an operator whose columns are alike."""
    return int(alias.plain[offset + subvolume * width + int(fraction * width)])


@inline
def hop_by_alias(alias: AliasTable, start: Ints, subvolume: int, fraction: float) -> int:
    """Where a hop ends, for any other operator."""
    scaled = int(fraction * _ONE) * (start[subvolume + 1] - start[subvolume])
    column = start[subvolume] + (scaled >> _BITS)
    return int(alias.places[2 * column + ((scaled & (_ONE - 1)) >= alias.split[column] * _ONE)])


@inline
def hop_anywhere(alias: AliasTable, operator: int, subvolume: int, fraction: float) -> int:
    """Where a hop ends, for any operator."""
    if alias.width[operator]:
        return hop_evenly(alias, alias.offset[operator], alias.width[operator], subvolume, fraction)
    return hop_by_alias(alias, alias.start[operator], subvolume, fraction)
