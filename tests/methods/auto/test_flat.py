"""Implicit steps of a few subvolumes at once, against exact answers."""

import numpy as np
import pytest
from scipy import linalg

import sbml_spla as spla
from sbml_spla.engine.random.streams import new_streams, open_stream
from sbml_spla.engine.state.tables import Tables
from sbml_spla.methods.auto.forcing import Forced
from sbml_spla.methods.auto.simulator import AutoSimulator
from sbml_spla.methods.auto.strategies.implicit.flat.strategy import FlatImplicit
from sbml_spla.methods.auto.strategies.implicit.rounding import new_rounding, settle
from sbml_spla.methods.auto.strategies.splitting.strategy import Windows
from tests.pitfalls.checks import assert_mean, assert_variance, final, line, load, run

FLAT = Forced(strategy="flat-implicit")
EDGES = np.array([0, 1, 3, 4.0])


class FlatOrWindows(spla.Auto):
    def simulator(self, system, plan, threads=1):
        return AutoSimulator(system, plan, self.tolerance, threads, (Windows, FlatImplicit))


def hop_matrix(coefficient):
    conductance = coefficient / np.diff((EDGES[1:] + EDGES[:-1]) / 2)
    rates = (np.diag(conductance, 1) + np.diag(conductance, -1)) / np.diff(EDGES)[:, None]
    return rates - np.diag(rates.sum(axis=1))


def messenger(fuel=1e6, made=(2e-3, 0, 0), diffusion=300, **parts):
    """A plentiful fuel F makes a scarce messenger M at one end, which binds, and is broken down."""
    space = {
        "geometry": {"edges": [EDGES.tolist()]},
        "diffusion": {"F": 1e4, "M": diffusion},
        "parameters": {"k": list(made)},
        "initial": [{"species": "F", "count": fuel, "where": "x < 1"}],
    }
    reactions = ["F -> M; k * F", "M -> B; 2 * M", "B -> M; 5 * B", "M -> W; 20 * M"]
    return load(reactions, space, species={"F": 0}, parameters={"k": 1}, **parts)


def chances(time, diffusion=300):
    """Where a molecule of the fuel is, and as what."""
    one, none, made = np.eye(3), np.zeros((3, 3)), np.diag([2e-3, 0, 0])
    rates = [
        [hop_matrix(1e4) - made, made, none, none],
        [none, hop_matrix(diffusion) - 22 * one, 2 * one, 20 * one],
        [none, 5 * one, -5 * one, none],
        [none, none, none, none],
    ]
    return dict(zip("FMBW", linalg.expm(np.block(rates) * time)[0].reshape(4, 3), strict=True))


@pytest.mark.parametrize("diffusion", [300, 10])
def test_long_steps_of_a_few_subvolumes_keep_each_one_s_noise(diffusion):
    result = run(messenger(diffusion=diffusion), FlatOrWindows(), [100], runs=1000)
    assert result.steps.max() < 20_000  # there are 1e12 hops, and 1e5 firings
    assert (sum(final(result, species) for species in "FMBW") == 1e6).all()
    for species, shares in chances(100, diffusion).items():
        for counts, p in zip(result[species].values[:, 0].T.astype(float), shares, strict=True):
            assert abs(counts.mean() - 1e6 * p) < 0.005 * 1e6 * p + 4 * np.sqrt(1e6 * p / len(counts))
            assert counts.std() == pytest.approx(np.sqrt(1e6 * p * (1 - p)), rel=0.1)


def test_auto_chooses_them_and_takes_up_an_event():
    model = messenger(1e8, events=[{"trigger": "time > 50", "set": {"W": "0"}}])
    gained = 1e8 * (chances(100)["W"].sum() - chances(50)["W"].sum())
    result = run(model, "auto", [100], runs=10)
    assert result.steps.max() < 100_000  # there are 1e7 firings
    assert_mean(final(result, "W"), gained, gained, "auto")


def test_molecules_cross_a_membrane():
    species = {"A": {"amount": 1e4, "compartment": "left"}, "B": {"amount": 0, "compartment": "right"}}
    space = line(4, 5.0, compartments={"left": "x < 2", "right": "x > 2"})
    model = load(["A <-> B; 3 * A - B"], space, species=species, compartments={"left": 1, "right": 1})
    result, expected = run(model, FLAT, [0.3], runs=600), run(model, "ode", [0.3])["B"].values[0, 0, 2:]
    assert (final(result, "A") + final(result, "B") == 1e4).all()
    for counts, mean in zip(result["B"].values[:, 0, 2:].T, expected, strict=True):
        assert_mean(counts, mean, mean, "auto")
    assert_variance(final(result, "B"), expected.sum() * (1 - expected.sum() / 1e4))


@pytest.mark.parametrize("each", [3, 15])
def test_a_law_that_takes_two_molecules_goes_by_the_concentration(each):
    """It would be too slow if three molecules in each cell were read as they are, or if fifteen were averaged."""
    reactions = [f"-> A; {4 * each * 20}", "A -> ; 20 * A", "2 A -> P; A"]
    result, level = run(load(reactions, line(4, 100.0)), FLAT, [10], runs=int(600 / each)), 4 * each * 20 / 22
    assert_mean(final(result, "P"), level * (10 - 1 / 22), 10 * level, "auto")


@pytest.mark.parametrize(("taken", "cells"), [(2, 4), (2, 12), (3, 4)])
def test_the_hops_of_a_scarce_reactant_are_averaged_over(taken, cells):
    """Most cells hold too few molecules for a firing, but the total follows a linear law."""
    reactions, time, level = ["-> A; 6", f"{taken} A -> P; {0.2 / taken} * A"], 40, 30
    result = run(load(reactions, line(cells, 1e5), species={"A": level}), FLAT, [time], runs=1000)
    assert result.steps.values.mean() < 2000  # there are 2e8 hops
    assert_mean(final(result, "A"), level, level * (1 + taken) / 2, "auto")
    assert_variance(final(result, "A"), level * (1 + taken) / 2)
    assert_mean(final(result, "P"), 6 * time / taken, 6 * time / taken**2, "auto")
    first = result["A"].values[:, 0, 0].astype(float)
    assert first.var() == pytest.approx(level / cells * (1 + (taken - 1) / 2 / cells), rel=0.25)


def test_a_slow_loss_damps_the_noise_of_a_total_that_fast_hops_share_out():
    """Each cell's channel sees only a small part of that feedback."""
    result = run(load(["-> A; 6", "A -> ; 0.2 * A"], line(24, 1e5), species={"A": 30}), FLAT, [20], runs=1000)
    assert_variance(final(result, "A"), 30)


def test_a_count_that_overflows_is_reported():
    with pytest.raises(spla.SimulationError, match=r"A = .* has passed 9.01e"):
        run(load(["A -> 2 A; A"], line(3, 1e4), species={"A": 1e6}), FlatOrWindows(), [40])


def test_a_debt_among_empty_species_does_not_hold_up_the_other_counts():
    """Sixty empty forms of a molecule turn into each other, and one molecule too many has left the last."""
    forms = 60
    changes = [(k, k + 1) for k in range(forms)] + [(forms + 1, forms + 2)]
    tables = Tables(
        variables=forms + 3,
        channels=len(changes),
        change_start=np.arange(0, 2 * len(changes) + 1, 2),
        change_variable=np.ravel(changes),
        change_amount=np.tile([-1.0, 1.0], len(changes)),
        irregular=np.zeros(len(changes)),
    )
    for seed in range(5):
        rounding, stream, counts = new_rounding(tables, lanes=False), new_streams(1)[0], np.zeros(forms + 4)
        open_stream(stream, seed, 0, 0)
        rounding.residual[:], rounding.residual[-1], counts[-2] = 1.0, 400.0, 1000.0
        assert settle(rounding, np.ones(len(counts), np.int64), counts, stream)
        assert counts.tolist() == [0] * (forms + 2) + [600, 400]
