import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sbml_spla as spla
from sbml_spla.results.distances import largest_distance


def ensemble(values):
    values = np.asarray(values)
    return xr.DataArray(values, dims=("run", "x"), coords={"x": np.arange(values.shape[1]) + 0.5})


def test_the_distance_is_scipys_with_ties_and_unequal_sizes():
    generator = np.random.default_rng(1)
    first, second = generator.poisson([0, 0.2, 3, 500], (70, 4)), generator.poisson([0, 0.5, 3, 510], (45, 4))
    distance = spla.kolmogorov_distance(ensemble(first), ensemble(second).T)
    assert distance.values == pytest.approx(stats.ks_2samp(first, second, method="asymp").statistic)
    assert distance["x"].values.tolist() == [0.5, 1.5, 2.5, 3.5]


def test_the_distance_of_one_quantity_and_of_an_unfinished_one():
    first, second = ensemble([[1, 0], [2, np.nan], [3, 0], [4, 0]]), ensemble([[3, 0], [5, 0]])
    assert spla.kolmogorov_distance(first[:, 0], second[:, 0]).item() == 0.5
    assert np.isnan(spla.kolmogorov_distance(first, second)[1])


def test_the_self_distance_follows_kolmogorovs_distribution_and_is_0_without_spread():
    values = np.random.default_rng(1).normal(size=(1000, 11)) * (np.arange(11) > 0)
    scale = np.sqrt(1 / 1000 + 1 / 500)
    mean, high = (spla.self_distance(ensemble(values), 500, quantile=each) for each in (None, 0.95))
    assert mean[0] == 0
    # Resampling with replacement makes ties, which take off about 3% at this size.
    assert mean[1:].mean() / scale == pytest.approx(stats.kstwobign.mean(), rel=0.06)
    assert high[1:].mean() / scale == pytest.approx(stats.kstwobign.ppf(0.95), rel=0.06)


def test_the_self_distance_of_a_coin_allows_for_ties():
    coin = ensemble((np.arange(400) % 2)[:, None])
    spread = np.sqrt(2 * 0.25 / 400)
    assert spla.self_distance(coin).item() == pytest.approx(
        spread * np.sqrt(2 / np.pi), abs=4 * 0.6 * spread / 200**0.5
    )


def test_the_largest_of_many_distances_is_judged_as_the_largest():
    generator, trials = np.random.default_rng(1), 60
    verdicts = [largest_distance(*generator.poisson(5, (2, 40, 50)), 0.9) for _ in range(trials)]
    assert sum(distance > chance for _, distance, chance in verdicts) <= stats.binom.ppf(0.999, trials, 0.1)
    first, second = generator.poisson(5, (2, 40, 50))
    first[:, 17] += 4
    where, distance, chance = largest_distance(first, second, 0.99)
    assert where == 17
    assert distance > chance


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: spla.kolmogorov_distance(a.values, a), 'dimension "run"'),
        (lambda a: spla.kolmogorov_distance(a, a.mean("run")), 'dimension "run"'),
        (lambda a: spla.kolmogorov_distance(a, a[:, 0]), "Select like parts"),
        (lambda a: spla.kolmogorov_distance(a, a.assign_coords(x=[0, 7])), 'differ along "x"'),
        (lambda a: spla.self_distance(a, 0), "runs is 0"),
        (lambda a: spla.self_distance(a, quantile=95), "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(spla.ModelError, match=message):
        call(ensemble([[1, 2], [3, 4]]))
