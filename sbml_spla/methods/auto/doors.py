"""One hop of one molecule in constant time, on any graph.

By uniformisation, every molecule of a species hops at the same rate, the highest leave rate anywhere, and where the
true rate is lower the surplus hops lead back to the same subvolume. Each subvolume has equally likely *doors*, as in
Walker's alias method: a door leads to one of two places. Where all edges are alike, as on a regular grid, it leads to
one, and every subvolume has the same number.
"""

import numpy as np

from sbml_spla.codegen.jit import Floats, Ints, Ints2, Nodes, Struct, call, entry, inline, kernel
from sbml_spla.codegen.memo import per_object
from sbml_spla.methods.tables import Tables, tables_of
from sbml_spla.system.system import System


class Doors(Struct):
    """The doors of every operator."""

    stateful = False
    rate: Floats  # per operator: the uniform rate, which the species' coefficient multiplies
    width: Ints  # per operator: the doors of a subvolume where all are alike, and else 0
    offset: Ints  # per operator: its first door in `plain`
    plain: Nodes
    start: Ints2  # (operators, subvolumes + 1): a subvolume's first door in the two below
    split: Floats  # the chance of the first place
    places: Nodes  # two per door


class _Builder(Struct):
    tables: Tables
    doors: Doors
    operator: int


@kernel
def _pair_off(doors: Doors, first: int, last: int) -> None:
    """Top up each door that is less likely than the mean from one that is more."""
    split, places, donor = doors.split, doors.places, first
    for start in range(first, last):
        door = start
        while split[door] < 1.0 and places[2 * door + 1] == places[2 * door]:
            while donor < last and split[donor] <= 1.0:
                donor += 1
            if donor == last:
                return
            places[2 * door + 1] = places[2 * donor]
            split[donor] -= 1.0 - split[door]
            door = donor


@entry
def _build(builder: _Builder) -> int:
    tables, doors, operator = builder.tables, builder.doors, builder.operator
    for subvolume in range(tables.subvolumes):
        edge, end = tables.hop_start[operator, subvolume], tables.hop_start[operator, subvolume + 1]
        first, last = doors.start[operator, subvolume], doors.start[operator, subvolume + 1]
        for door in range(first, last):
            if edge < end:
                place, rate = tables.hop_target[edge], tables.hop_rate[edge]
            else:
                place, rate = subvolume, doors.rate[operator] - tables.leave_rate[operator, subvolume]
            doors.places[2 * door] = doors.places[2 * door + 1] = place
            doors.split[door] = rate / doors.rate[operator] * (last - first)
            edge += 1
        _pair_off(doors, first, last)
    return 0


@per_object
def doors_of(system: System) -> Doors:
    """Build the doors."""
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
    doors = Doors(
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
            call(_build.bind(_Builder(tables=tables, doors=doors, operator=operator)))
    return doors


@inline
def through_plain(doors: Doors, offset: int, width: int, subvolume: int, fraction: float) -> int:
    """Where a hop ends, for a uniform `fraction` and an operator whose doors are alike."""
    return int(doors.plain[offset + subvolume * width + int(fraction * width)])


@inline
def through_split(doors: Doors, start: Ints, subvolume: int, fraction: float) -> int:
    """Where a hop ends, for any other operator."""
    scaled = fraction * (start[subvolume + 1] - start[subvolume])
    door = start[subvolume] + int(scaled)
    return int(doors.places[2 * door + (scaled - int(scaled) >= doors.split[door])])


@inline
def through_door(doors: Doors, operator: int, subvolume: int, fraction: float) -> int:
    """Where a hop ends, for any operator."""
    if doors.width[operator]:
        return through_plain(doors, doors.offset[operator], doors.width[operator], subvolume, fraction)
    return through_split(doors, doors.start[operator], subvolume, fraction)
