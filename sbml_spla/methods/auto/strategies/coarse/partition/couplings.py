"""The rates at which molecules hop between blocks, such that those exchange what their subvolumes do."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array, Labels, Laplacian, means_by, sums_by

# Bounds on the coupling of two blocks, as parts of the conductance of the edges between them.
_WEAKEST, _STRONGEST = 1e-4, 1.5
_MATCHING_STEPS = 4  # of Newton's method, for each profile in turn
_LARGEST_STEP = 0.7  # in the logarithm of a coupling, within which that method converges
_ALONG_A_LEVEL = 0.02  # of the squared drops nearby: a pair with less says nothing about its coupling


def hops_between(
    graph: Laplacian, labels: Labels, cuts: Sequence[tuple[Labels, Array]], matched: Sequence[Array]
) -> sparse.csr_array:
    """Return the hop rates between blocks.

    Each of the `cuts` has the side of every subvolume, and the profile by which it was made. An edge counts by the part
    of the drop between the blocks' means that falls across it, in the first cut that it crosses. Blocks that are
    staggered then conduct too well, so the couplings are adjusted until the `matched` profiles spread as they should.
    """
    between = labels[graph.first] != labels[graph.second]
    first, second, conductance = graph.first[between], graph.second[between], graph.conductance[between]
    weight, undecided = np.ones(len(first)), np.ones(len(first), bool)
    for sides, profile in cuts:
        if (crosses := undecided & (sides[first] != sides[second])).any():
            mean = means_by(labels, graph.mass, profile)[labels]
            whole = mean[second] - mean[first]
            weight[crosses] = ((profile[second] - profile[first]) / np.where(whole != 0, whole, np.inf))[crosses]
            undecided &= ~crosses
    mass, ends = sums_by(labels, graph.mass), np.sort([labels[first], labels[second]], axis=0)
    pairs, pair = np.unique(ends[0] * len(mass) + ends[1], return_inverse=True)
    plain = sums_by(pair, conductance)
    bounds = _WEAKEST * plain, _STRONGEST * plain
    coupling = np.clip(sums_by(pair, conductance * weight), *bounds)
    blocks = Laplacian(pairs // len(mass), pairs % len(mass), coupling, mass)
    wanted = [(means_by(labels, graph.mass, each), sums_by(labels, graph.inflow(each))) for each in reversed(matched)]
    for number in range(_MATCHING_STEPS if len(pairs) else 0):
        # The blocks may be too few to match a later profile. Its steps shrink, so that the first has the last word.
        for each in wanted:
            blocks = _matching(blocks, *each, bounds, _LARGEST_STEP / (1 if each is wanted[-1] else 2**number))
    hops = sparse.csr_array(blocks.adjacency, dtype=float)
    hops.data /= np.repeat(mass, np.diff(hops.indptr))
    return hops


def _matching(blocks: Laplacian, profile: Array, inflow: Array, bounds: tuple[Array, Array], most: float) -> Laplacian:
    """Take a step towards the nearest couplings, in relative entropy, with which a profile gives this inflow."""
    first, second, mass = blocks.first, blocks.second, blocks.mass
    drop = profile[second] - profile[first]
    nearby = means_by(np.append(first, second), np.tile(blocks.conductance, 2), np.tile(drop**2, 2))
    stiffness = drop**2 + _ALONG_A_LEVEL * (nearby[first] + nearby[second]) / 2
    missing = (inflow - blocks.inflow(profile)) / np.where(mass > 0, mass, 1)
    multiplier = Laplacian(first, second, blocks.conductance * stiffness, mass).steady_profiles(missing[:, None])[:, 0]
    step = np.clip(drop * (multiplier[first] - multiplier[second]), -most, most)
    return Laplacian(first, second, np.clip(blocks.conductance * np.exp(step), *bounds), mass)
