from fractions import Fraction
from functools import reduce

import numpy as np
import pytest

from sbml_spla.results.moments import append_batch, merge, reduce_batch

WEIGHTS, SPECIES = np.array([0.25, 0.75]), np.array([True, False])


def accumulate(runs, wanted, largest):
    blocks, first = [], 0
    while first < len(runs):
        size = min(wanted(), first & -first or largest, largest)
        while first + size > len(runs):
            size //= 2
        blocks = append_batch(blocks, reduce_batch(runs[first : first + size], WEIGHTS, SPECIES), largest)
        first += size
    return reduce(merge, blocks)


@pytest.mark.parametrize("largest", [1, 4, 64])
def test_any_batches_give_the_same_bits(largest, monkeypatch):
    monkeypatch.setattr("sbml_spla.results.moments._IN_CACHE", 1000)
    random = np.random.default_rng(1)
    runs = random.normal(size=(211, 3, 2, 2))
    one_by_one = accumulate(runs, lambda: 1, largest)
    for _ in range(5):
        batched = accumulate(runs, lambda: 1 << int(random.integers(7)), largest)
        assert batched.runs == 211
        assert batched.mean.tobytes() == one_by_one.mean.tobytes()
        assert batched.squares.tobytes() == one_by_one.squares.tobytes()


def test_a_small_spread_survives_counts_of_a_billion():
    runs = 1e9 + np.random.default_rng(2).integers(0, 3, (1000, 1, 2, 2))
    values = [Fraction(value) for value in runs[:, 0, 0, 0]]
    mean = sum(values) / 1000
    moments = accumulate(runs, lambda: 16, 64)
    assert moments.squares[0, 0, 0] == pytest.approx(float(sum((value - mean) ** 2 for value in values)), rel=1e-6)


def test_the_total_sums_a_species_and_averages_anything_else():
    moments = reduce_batch(np.array([[[[4.0, 8.0], [4.0, 8.0]]]]), WEIGHTS, SPECIES)
    assert moments.mean[0, :, -1].tolist() == [12, 7]
