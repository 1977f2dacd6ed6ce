"""A choice among many weights, in a time that hardly grows with their number.

The weights are summed in *groups* of one vector each. A choice takes a group and then a lane, both without a branch.
"""

import math

from sbml_spla.codegen.jit import Floats, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import pick, select
from sbml_spla.codegen.jit.lanes import WIDTH, Real, any_lane, blocks, first_lane, lane_sum, running_sum
from sbml_spla.methods.streams import uniform


@inline
def as_weight(propensity: float) -> float:
    """NaN in place of a negative number, so that the total shows it."""
    return float(select(propensity < 0.0, math.nan, propensity))


@inline
def sum_group(weights: Floats, sums: Floats, group: int) -> None:
    """Bring one sum up to date. Both buffers are padded with zeros to whole vectors."""
    sums[group] = lane_sum(blocks(weights)[group])


@kernel
def sum_groups(weights: Floats, sums: Floats) -> None:
    """Bring every sum up to date."""
    for group in range(len(blocks(weights))):
        sum_group(weights, sums, group)


@inline
def _columns(sums: Floats) -> Real:
    columns = blocks(sums)[0]
    for row in range(1, len(blocks(sums))):
        columns += blocks(sums)[row]
    return columns


@inline
def total_weight(sums: Floats) -> float:
    """The sum of all, or NaN if it is not finite."""
    total = lane_sum(_columns(sums))
    return total if total < math.inf else math.nan


@inline
def _lane_at(weights: Real, target: float) -> int:
    """The lane in which the running sum passes `target`: never one whose weight is 0, despite rounding."""
    passed = (running_sum(weights) > target) & (weights > 0.0)
    return first_lane(passed if any_lane(passed) else weights > 0.0)


@inline
def choose_weight(weights: Floats, sums: Floats, total: float, stream: Words) -> int:
    """Return an index, in proportion to its weight."""
    columns = _columns(sums)
    group = column = _lane_at(columns, uniform(stream) * total)
    if len(sums) > WIDTH:
        rest = 0.0
        for row in range(len(blocks(sums))):
            rest += sums[column + row * WIDTH]
        rest *= uniform(stream)
        for row in range(len(blocks(sums))):
            weight = sums[column + row * WIDTH]
            group, rest = pick((rest >= 0.0) & (weight > 0.0), column + row * WIDTH, group), rest - weight
    return group * WIDTH + _lane_at(blocks(weights)[group], uniform(stream) * sums[group])
