"""Cut a species' tree into pools, and share each pool's molecules out among its subvolumes.

A group is split in two if each half would still hold enough molecules, or if its molecules lie more unevenly than
chance explains (the penalised likelihood of Poisson counts over a pruned tree). Within a pool, each group is tilted
towards its fuller neighbours, level by level. That keeps its molecules, and on a regular grid is exact for a parabola.
"""

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, select, sqrt
from sbml_spla.codegen.jit.lanes import blocks, lane_sum, zero_like
from sbml_spla.engine.random.samplers import logarithm
from sbml_spla.engine.sensing.hierarchy import Hierarchy

NO_POOL = -1
_UNDECIDED = -2

# In units of log-likelihood. Chance gives 1 split in 40 the first, and 1 group in 20,000 the second beyond that.
_COST_OF_SPLIT, _CONVINCING = 2.5, 6.0
# On a slope, blurring errs more than noise does: where the halves are expected to differ by this part, less will do.
_SLOPING, _LESS_ON_SLOPE = 0.15, 0.3
_FEWEST = 12.0  # molecules in a pool, below which the corrections fail
_STEEPEST = 0.5  # the part by which a tilted half may differ from its group
_TILT_VARIANCE = 1.2  # the neighbours' noise adds this much to a pool's own, as measured on cubic grids
_MOST_IN_LANES = 12  # pools: a pass in lanes for each is quicker than one that takes the subvolumes singly


class Pools(Struct):
    """The pools of each sensed species."""

    generosity: float  # how many times enough molecules a pool holds where it is not on a slope
    tree: Ints  # per species
    enough: Floats  # per species: the molecules that its laws need in a pool
    pools: Ints  # per species, how many
    leave_rate: Floats  # per species: the rate at which a pooled molecule leaves its pool, for a coefficient of 1
    pool: Floats2  # (species, subvolumes): its number, which lanes can compare
    part: Floats2  # (species, subvolumes): of its pool's molecules; 0 if it is in none


class Cut(Struct):
    """Scratch space per node, and what the corrections need to know about the last cut."""

    stateful = False
    hierarchy: Hierarchy
    count: Floats
    evidence: Floats  # that the node's molecules are not evenly spread
    density: Floats
    slope: Floats  # negative if the node was split for its evidence
    group: Ints  # the node whose count this one's density rests on
    number: Ints  # of the pool that a node is
    molecules: Floats2  # (species, subvolumes): in the pool, or in the subvolume if it is in none
    variance: Floats2  # (species, subvolumes): of those molecules, given their total, over that of a Poisson count


@inline
def _likelihood(count: float, expected: float) -> float:
    return count * logarithm(count / expected) if count > 0.0 else 0.0


@inline
def _chi_square(cut: Cut, node: int) -> float:
    tree = cut.hierarchy
    share, count = tree.size[tree.first[node]] / tree.size[node], cut.count[node]
    excess = cut.count[tree.first[node]] - count * share
    return float(excess * excess / (count * share * (1.0 - share)))


@kernel
def _weigh_evidence(cut: Cut, first: int, last: int) -> None:
    tree = cut.hierarchy
    for node in range(first, last):
        one, other = tree.first[node], tree.second[node]
        count, evidence = cut.count[one], cut.evidence[one]
        if other >= 0:
            count, evidence = count + cut.count[other], evidence + cut.evidence[other]
        cut.count[node] = count
        if other >= 0 and count > 0.0:
            gain = 0.5 * _chi_square(cut, node)
            if gain > 1.0:
                density = count / tree.size[node]
                gain = _likelihood(cut.count[one], density * tree.size[one])
                gain += _likelihood(cut.count[other], density * tree.size[other])
            evidence = max(evidence + gain - _COST_OF_SPLIT, 0.0)
        cut.evidence[node] = evidence


@inline
def _tilt(cut: Cut, node: int) -> float:
    tree, tilt = cut.hierarchy, 0.0
    for edge in range(tree.neighbour_start[node], tree.neighbour_start[node + 1]):
        tilt += tree.weight[edge] * (cut.density[tree.neighbour[edge]] - cut.density[node])
    return tilt


@inline
def _splits(cut: Cut, node: int, tilt: float, enough: float, plenty: float) -> bool:
    """Decide, and hand the reason down. Evidence apart, that does not look at how the halves' counts differ."""
    tree, count = cut.hierarchy, cut.count[node]
    if count <= 0.0:
        return False
    one, other = tree.first[node], tree.second[node]
    slope = max(abs(tilt) / cut.density[node] - 1.0 / sqrt(count), 0.8 * abs(cut.slope[node]))
    convincing = cut.evidence[node] > (0.0 if cut.slope[node] < 0.0 else _CONVINCING)
    seen = abs(cut.count[one] / tree.size[one] - cut.count[other] / tree.size[other]) / cut.density[node]
    handed = max(slope, seen - 5.0 / sqrt(count), 1e-9)
    cut.slope[one] = cut.slope[other] = -handed if convincing else handed
    needed = max(_LESS_ON_SLOPE * enough, _FEWEST) if slope > _SLOPING else max(plenty, _FEWEST)
    return bool(convincing or count * min(tree.size[one], tree.size[other]) >= needed * tree.size[node])


@inline
def _stand_alone(cut: Cut, node: int) -> None:
    cut.group[node], cut.density[node] = node, cut.count[node] / cut.hierarchy.size[node]


@kernel
def _descend(cut: Cut, first: int, last: int, enough: float, plenty: float) -> float:
    """Give every node its density. Return an upper estimate of the counts' variance over their mean, at most 1.

    A start that is spread evenly has less noise than Poisson's, until diffusion has made it.
    """
    tree, squares, splits = cut.hierarchy, 0.0, 0.0
    for node in range(last - 1, first - 1, -1):
        if tree.is_root[node]:
            _stand_alone(cut, node)
            cut.slope[node] = 0.0
        one, other, group, density = tree.first[node], tree.second[node], cut.group[node], cut.density[node]
        if other < 0:
            cut.group[one], cut.density[one], cut.slope[one] = one if group == node else group, density, cut.slope[node]
            continue
        tilt = _tilt(cut, node)
        if group == node and _splits(cut, node, tilt, enough, plenty):
            _stand_alone(cut, one)
            _stand_alone(cut, other)
            squares, splits = squares + _chi_square(cut, node), splits + 1.0
            continue
        share = tree.size[one] / tree.size[node]
        steepest = density * _STEEPEST / max(share, 1.0 - share)
        tilt = max(min(tilt, steepest), -steepest)
        cut.density[one], cut.density[other] = density + tilt * (1.0 - share), density - tilt * share
        cut.group[one] = cut.group[other] = group
    return min((squares + 2.0 * sqrt(2.0 * splits)) / splits, 1.0) if splits else 1.0


@kernel
def cut_pools(cut: Cut, pools: Pools, species: int, counts: Floats, subvolumes: int) -> None:
    """Choose the pools of a species."""
    tree, pool, part = cut.hierarchy, pools.pool[species], pools.part[species]
    first, last = tree.start[pools.tree[species]], tree.start[pools.tree[species] + 1]
    for subvolume in range(subvolumes):
        node = first + subvolume
        cut.count[node], cut.evidence[node], cut.group[node] = max(counts[subvolume], 0.0), 0.0, node
    _weigh_evidence(cut, first + subvolumes, last)
    enough = pools.enough[species]
    dispersion = _descend(cut, first + subvolumes, last, enough, enough * pools.generosity)
    for node in range(first + subvolumes, last):
        cut.number[node] = _UNDECIDED
    number, pooled, leaving = 0, 0.0, 0.0
    for subvolume in range(subvolumes):
        node = first + subvolume
        group = cut.group[node]
        count, variance = cut.count[group], dispersion * (1.0 - tree.share[group])
        cut.molecules[species, subvolume], cut.variance[species, subvolume] = count, variance
        if group == node:
            pool[subvolume], part[subvolume] = NO_POOL, 0.0
            continue
        if cut.number[group] == _UNDECIDED:
            cut.number[group], number = number, number + 1
            pooled, leaving = pooled + count, leaving + count * tree.leave_rate[group]
        pool[subvolume], cut.variance[species, subvolume] = cut.number[group], variance * _TILT_VARIANCE
        part[subvolume] = tree.size[node] * (cut.density[node] / count if count > 0.0 else 1.0 / tree.size[group])
    pools.pools[species], pools.leave_rate[species] = number, leaving / pooled if pooled else 0.0


@kernel
def share_out(pools: Pools, species: int, counts: Floats, sensed: Floats, sums: Floats) -> None:
    """Set the sensed values from the molecules that the pools now hold."""
    pool, part = pools.pool[species], pools.part[species]
    if pools.pools[species] <= _MOST_IN_LANES:
        for number in range(max(pools.pools[species], 1)):
            lanes = zero_like(blocks(part)[0])
            for block in range(len(blocks(part))):
                lanes += select(blocks(pool)[block] == number, larger(blocks(counts)[block], 0.0), 0.0)
            total = lane_sum(lanes)
            for block in range(len(blocks(part))):
                shared = blocks(part)[block] * select(total > 0.0, total, -1.0)
                others = select(number > 0, blocks(sensed)[block], 0.0)
                blocks(sensed)[block] = select(blocks(pool)[block] == number, shared, others)
        return
    # The first sum is that of the subvolumes in no pool.
    for number in range(pools.pools[species] + 1):
        sums[number] = 0.0
    for subvolume in range(len(pool)):
        sums[int(pool[subvolume]) + 1] += counts[subvolume]
    for number in range(pools.pools[species] + 1):
        sums[number] = sums[number] if sums[number] > 0.0 else -1.0
    for subvolume in range(len(pool)):
        sensed[subvolume] = part[subvolume] * sums[int(pool[subvolume]) + 1]
