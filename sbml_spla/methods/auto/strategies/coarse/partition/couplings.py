"""The rates at which molecules hop between blocks, such that those exchange what their subvolumes do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array, Labels, Laplacian, means_by, sums_by
from sbml_spla.space.laplacians import differences

# Bounds on the coupling of two blocks, as parts of the conductance of the edges between them.
_WEAKEST, _STRONGEST = 1e-4, 1.5
_INTERLEAVED = 0.1  # of the squared drop along an edge: two blocks whose means differ by less touch as their edges do
_FITS, _ITERATIONS, _LARGEST_FACTOR = 4, 15, 2.0  # each fit starts from the last, and may change a coupling so much
_CAUTION = 0.01  # the weight of a change in a coupling, beside that of the error in a flow which it would mend
_ALONG_A_LEVEL = 0.05  # of the squared drops nearby: a pair with less says nothing about its coupling
_HOPELESS = 0.2  # a profile that errs by more is one that the blocks are too few to show, and has ever less say
_FLAT = 1e-4  # of a profile's energy: a part of the geometry with less has none of it


def hops_between(
    graph: Laplacian, labels: Labels, cuts: Sequence[tuple[Labels, Array]], profiles: Sequence[tuple[float, Array]]
) -> sparse.csr_array:
    """Return the hop rates between blocks.

    Each of the `cuts` has the side of every subvolume, and the profile by which it was made. An edge counts by the part
    of the drop between the blocks' means that falls across it, in the first cut that it crosses. Blocks that are
    staggered then conduct too well, so the couplings are fitted until some weighted `profiles` spread as they should.
    """
    between = labels[graph.first] != labels[graph.second]
    first, second, conductance = graph.first[between], graph.second[between], graph.conductance[between]
    mass, ends = sums_by(labels, graph.mass), np.sort([labels[first], labels[second]], axis=0)
    pairs, pair = np.unique(ends[0] * len(mass) + ends[1], return_inverse=True)
    weight, undecided = np.ones(len(first)), np.ones(len(first), bool)
    for sides, profile in cuts:
        if (crosses := undecided & (sides[first] != sides[second])).any():
            mean = means_by(labels, graph.mass, profile)[labels]
            drop, whole = profile[second] - profile[first], mean[second] - mean[first]
            least = np.maximum(_INTERLEAVED * means_by(pair, conductance, drop**2)[pair] - whole**2, 1e-300)
            weight[crosses] = ((drop * whole + least) / (whole**2 + least))[crosses]
            undecided &= ~crosses
    plain = sums_by(pair, conductance)
    coupling = np.clip(sums_by(pair, conductance * weight), _WEAKEST * plain, _STRONGEST * plain)
    blocks = Laplacian(pairs // len(mass), pairs % len(mass), coupling, mass)
    if profiles and len(pairs) and not between.all():
        flows = _Flows(graph, labels, blocks, profiles)
        for _ in range(_FITS):
            blocks = flows.fitted(blocks, plain)
    hops = sparse.csr_array(blocks.adjacency, dtype=float)
    hops.data /= np.repeat(mass, np.diff(hops.indptr))
    return hops


class _Flows:
    """What some profiles of the subvolumes bring into each block, and their means there.

    The blocks' own profile under those inflows should have the same means. Its error is the energy of the difference,
    Σ conductance × drop², over that of the subvolumes' profile.
    """

    def __init__(
        self, graph: Laplacian, labels: Labels, blocks: Laplacian, weighted: Sequence[tuple[float, Array]]
    ) -> None:
        self._weights, profiles = np.array([weight for weight, _ in weighted]), [each for _, each in weighted]
        self._across = differences(np.column_stack([blocks.first, blocks.second]), len(blocks.mass))
        self._back, self._part = self._across.T.tocsr(), blocks.components
        self._drops = self._across @ np.column_stack([means_by(labels, graph.mass, each) for each in profiles])
        self._inflows = np.column_stack([sums_by(labels, graph.inflow(each)) for each in profiles])
        squares = [graph.conductance * (each[graph.first] - each[graph.second]) ** 2 for each in profiles]
        energy = self._by_part(labels[graph.first], np.transpose(squares))
        self._energy = np.where(energy > _FLAT * energy.sum(axis=0), energy, np.inf)

    def _by_part(self, block: Labels, columns: Array) -> Array:
        return np.column_stack([sums_by(self._part[block], each, self._part.max() + 1) for each in columns.T])

    def fitted(self, blocks: Laplacian, plain: Array) -> Laplacian:
        """Take a step of the Gauss-Newton method."""
        from scipy.optimize import Bounds, minimize  # most runs need no fit, and would wait for this

        first, second, coupling = blocks.first, blocks.second, blocks.conductance
        drops = -self._across @ blocks.solve(self._inflows)
        wrong = coupling[:, None] * (self._drops - drops)
        errors = self._by_part(first, wrong * (self._drops - drops)) / self._energy
        weights = (self._weights / (self._energy * (1 + (errors / _HOPELESS) ** 2)))[self._part]
        squares = (drops**2 * weights[first]).sum(axis=1)
        nearby = means_by(np.append(first, second), np.tile(coupling, 2), np.tile(squares, 2))
        # Each change is measured by about what it does to the error, which takes far fewer iterations.
        scale = np.sqrt(coupling * (squares + _ALONG_A_LEVEL * (nearby[first] + nearby[second]) / 2) + 1e-30)

        def error(change: Array) -> tuple[float, Array]:
            excess = self._back @ (wrong + (coupling * change / scale)[:, None] * drops)
            response = blocks.solve(excess) * weights
            slope = (self._across @ response * drops).sum(axis=1) * coupling / scale
            return ((excess * response).sum() + _CAUTION * change @ change) / 2, slope + _CAUTION * change

        factors = np.clip(np.outer([_WEAKEST, _STRONGEST], plain / coupling), 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
        bounds, options = Bounds(*(factors - 1) * scale), {"maxiter": _ITERATIONS, "ftol": 1e-12, "gtol": 1e-9}
        found = minimize(error, np.zeros(len(scale)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return replace(blocks, conductance=coupling * (1 + found.x / scale))
