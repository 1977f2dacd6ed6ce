"""Coarse blocks: that `auto` takes them where it may, leaves them where it must, and is right on them."""

import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest

import sbml_spla as spla
from benchmarks.accuracy import mixing
from benchmarks.accuracy.building import grid
from benchmarks.accuracy.case import try_case
from sbml_spla.engine.protocol import Plan
from sbml_spla.methods.auto.forcing import Forced
from sbml_spla.methods.auto.strategies.coarse.coarsening import Coarsening
from sbml_spla.methods.auto.strategies.coarse.division import Division
from sbml_spla.methods.auto.strategies.coarse.partition.blocks import Blocks, Slabs
from sbml_spla.methods.auto.strategies.coarse.partition.couplings import hops_between
from sbml_spla.methods.auto.strategies.coarse.partition.geometry import geometry_of
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Guide
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Laplacian
from tests.accuracy.checks import assert_right
from tests.build import sbml
from tests.experiments.cases import agrees

BLOCKS = Forced(strategy="coarse-blocks")
CUBE = [8, 8, 8]
BUFFERED = sbml(
    ["-> A; s", "A -> ; k * A", "A -> P; c * A", "A + B <-> C; kf * A * B - kr * C"],
    species={"A": 0, "B": 0, "C": 0, "P": 0},
    parameters={"s": 0, "k": 3, "c": 1, "kf": 1e-8, "kr": 3},
)


@pytest.fixture
def decisions(monkeypatch):
    """The texts of all that is decided about blocks."""
    texts, decide = [], Coarsening._decide
    monkeypatch.setattr(Coarsening, "_decide", lambda self, time, text: (texts.append(text), decide(self, time, text)))
    return texts


def only_blocks(texts):
    return bool(texts) and all(text[0].isdigit() for text in texts)


def load(text, sidecar):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spla.ModelWarning)
        return spla.load(text, sidecar)


def even(hop, source=0, rate=1, **counts):
    return mixing.converted(grid(CUBE, {"A": hop}, **counts), source, rate)()


def run(model, runs=1, method=None, **options):
    return model.simulate(runs=runs, method=method or "auto", seed=1, workers=1, progress=False, **options)


@pytest.mark.parametrize(
    ("case", "runs"), [(mixing.corner_source(), 200), (mixing.two_chambers(), 300)], ids=["source", "neck"]
)
def test_hard_cases_are_right_on_blocks(case, runs):
    assert_right(replace(case, method=BLOCKS), runs)


def test_a_binding_that_diffusion_limits_is_slowed(decisions):
    """Unslowed, a fifth fewer would be left."""
    trial = try_case(replace(mixing.sticky_pair(2000), method=BLOCKS, runs=40))
    assert not trial.failures
    assert trial.smallest_caught("mean") < 0.04
    assert any("slowed" in text for text in decisions)


@pytest.mark.parametrize(
    ("geometry", "fields", "hops"),
    [
        ({"size": [24, 8, 8]}, {"s": "1e9 * (1 + sin(x))", "c": "exp(-((x - 8)^2 + (y - 3)^2) / 2)"}, {"A": 4000}),
        ({"size": [40, 30], "inside": "x < 12 || y < 8"}, {"s": "1e9 * x / 40"}, {"A": 20_000}),
        ({"size": [200]}, {"s": "piecewise(1e10, x < 20, 0)"}, {"A": 3e4, "B": 1e4, "C": 1e4, "P": 2e4}),
    ],
    ids=["two gradients", "a faint gradient in a scarce complex", "all diffuse"],
)
def test_large_counts_follow_the_rate_equations_of_the_subvolumes(geometry, fields, hops):
    sidecar = {"geometry": geometry | {"cells": geometry["size"]}, "diffusion": hops, "parameters": fields}
    model = load(BUFFERED, sidecar | {"initial": [{"species": "B", "total": 5e8}]})
    found, right = (run(model, method=method, until=1, points=3) for method in (BLOCKS, "ode"))
    for species in "ABCP":
        ours, theirs = (np.nan_to_num(result[species].values[0, 1:]) for result in (found, right))
        np.testing.assert_allclose(ours, theirs, rtol=0.05, atol=0.05 * theirs.mean())
        for third in np.array_split(np.arange(ours.shape[1]), 3):
            sums = (each[:, third].reshape(2, -1).sum(axis=1) for each in (ours, theirs))
            np.testing.assert_allclose(*sums, rtol=0.01, atol=1e-4 * theirs.sum())


@pytest.mark.parametrize(("hop", "method"), [(1e4, BLOCKS), (1e30, "auto")])
def test_the_cost_follows_the_chemistry_and_each_cell_keeps_its_noise(hop, method):
    result = run(even(hop, source=2000), 60, method, times=[1, 2])
    assert np.median(result.steps) < 1e6  # of 1e8 hops and more
    made = 2000 * (1 - np.exp(-2))
    agrees(result.total("A")[:, 1], made, made)
    for species, total in (("A", made), ("B", 4000 - made)):
        agrees(result[species].values[:, 1].ravel(), total / 512, total / 512)


def test_a_molecule_that_stays_put_and_comes_back_adds_no_noise():
    """C passes through P and is soon C again, while the plentiful B, of the same family, hardly changes."""
    reactions = ["C -> P; C", "P -> C; 20 * P", "B -> C; 1e-6 * B"]
    model = load(sbml(reactions, species={"A": 1}), grid(CUBE, {"A": 1e4}, A=1, B=500, C=20))
    counts = run(model, 20, BLOCKS, until=2, points=2)["C"].values[:, 1].ravel()
    assert counts.var() == pytest.approx(20 * (20 / 21) * (1 / 21), rel=0.1)


def test_what_stays_put_keeps_its_places(decisions):
    model = load(BUFFERED, grid(CUBE, {"A": 1e4}, A=40, B=7) | {"parameters": {"kf": 1e-4, "k": 0, "c": 0}})
    result = run(model, 40, times=[2, 2.1])
    assert only_blocks(decisions)
    assert (result["B"] + result["C"] == 7).all()
    bound = result["C"].values.reshape(40, 2, -1)
    chance = bound.mean() / 7
    agrees(bound[:, 1].ravel(), 7 * chance, 7 * chance * (1 - chance))
    # A site forgets its state at the sum of its two rates, of which that of release is 3.
    assert np.corrcoef(bound[:, 0].ravel(), bound[:, 1].ravel())[0, 1] == pytest.approx(
        np.exp(-0.3 / (1 - chance)), abs=0.05
    )


def test_what_stays_put_is_not_stirred_by_a_partner_that_binds_again_at_once():
    """A freed P mostly binds another M in the same cell. Counting that as a change made M's sd a half too large."""
    text = sbml(["M + P <-> C; 2 / 512 * M * P - 20 * C"], species={"M": 512_000, "P": 512, "C": 51_200})
    model = load(text, grid(CUBE, {"P": 300, "C": 300}))
    found, right = (run(model, 4, method, until=0.05, points=2)["M"][:, -1].std().item() for method in (BLOCKS, "nsm"))
    assert found == pytest.approx(right, rel=0.1)


def test_a_pulse_into_a_well_mixed_state_is_seen_where_it_is(decisions):
    case = mixing.late_pulse()
    result = run(case.model(), method=BLOCKS, times=case.times)
    assert decisions[0].startswith("1 block")
    assert "gradients" in decisions[1]
    for name, exact in case.exact().items():
        assert abs(case.observe(result)[name][0] - exact.mean) < 0.01 * exact.mean + 4 * exact.sd, name


def test_a_verdict_stands_while_the_state_does_and_no_longer(monkeypatch):
    times, judge = [], Division.judge
    monkeypatch.setattr(Division, "judge", lambda *given: (times.append(given[2].time), judge(*given))[1])
    run(even(1e4, A=100, rate=0), method=BLOCKS, until=1, points=2)
    assert len(times) <= 2
    run(even(1e4, A=1e6, rate=10), method=BLOCKS, until=1, points=2)
    assert sum(time > 0.2 for time in times) >= 5


def test_a_part_of_a_layer_is_no_slab_of_its_own():
    geometry = geometry_of(even(1, A=1)._binding.system)
    layer, within = np.divmod(np.arange(512.0), 64)
    order = layer + 0.1 * (within < 8)
    slabs = Slabs(Guide(order, order), np.array([0.5, 1.5, 3.5, 4.05, 4.5]))
    blocks = Blocks(geometry, [slabs])
    assert blocks.thickened().slabs[0].cuts.tolist() == [0.5, 1.5, 3.5, 4.5]
    assert blocks.thickened().fastest_hops < blocks.fastest_hops


def test_a_profile_that_blocks_cannot_match_leaves_their_couplings_alone():
    """The second one has a spike in each block, and hardly changes from one to the next."""
    cells = np.arange(210)
    graph, labels = Laplacian(cells[:-1], cells[1:], np.ones(209), np.full(210, 1 / 210)), cells // 21
    smooth, rough = cells * 1.0, (cells % 21 == 0) + 1e-4 * cells
    hops = hops_between(graph, labels, [(labels, smooth)], [(1, smooth), (1, rough)])
    np.testing.assert_allclose(hops.data, 10 / 21, rtol=0.02)


@pytest.mark.parametrize("hop", [3, 10])
def test_a_source_and_a_sink_on_different_sides_of_a_cell_get_blocks(hop):
    """Slabs along one of them, cut again across, are staggered. Their couplings must still carry the other's flux."""
    reactions = ["-> A; s", "A + E <-> C; 1e-7 * A * E - C", "C -> E + P; 2 * C", "P -> ; k * P"]
    ball = {"size": [10] * 3, "origin": [-5] * 3, "cells": [14] * 3, "inside": "x^2 + y^2 + z^2 < 25"}
    fields = {"s": "piecewise(2e8, x > 3.5, 0)", "k": "piecewise(5, y > 3, 0.1)"}
    text = sbml(reactions, species={"E": 2e7}, parameters={"s": 0, "k": 0})
    model = load(text, {"geometry": ball, "diffusion": {"*": 10 * hop}, "parameters": fields})
    found, right = (run(model, method=method, until=10, points=3) for method in (BLOCKS, "ode"))
    for species, axis in (("A", "x"), ("P", "y")):
        halves = (each[species].isel(time=-1).where(each[species][axis] > 0).sum() for each in (found, right))
        np.testing.assert_allclose(*halves, rtol=0.01)


def test_a_saturated_law_in_a_thin_slab_reads_what_is_near_it():
    """The slab holds under ten molecules, and is drained. Pooled with the whole cell, it would run 8% slow."""
    text = sbml(["A -> B; k * A / (23 + A)", "B -> A; 0.01 * B"], species={"A": 100}, parameters={"k": 0})
    space = {"geometry": {"size": [5, 2, 2], "cells": [20, 4, 4]}, "diffusion": {"*": 0.6}}
    model = load(text, space | {"parameters": {"k": "piecewise(17, x > 4.5, 0)"}})
    made, right = (run(model, *how, until=60, points=2).total("B")[:, -1] for how in ((300, BLOCKS), (1, "ode")))
    assert float(made.mean()) == pytest.approx(float(right[0]), rel=0.045)


def test_a_front_is_not_mixed():
    """The first molecule of A may come anywhere in a state that is even."""
    model = load(sbml(["-> A; 8", "A + B -> 2 A; 0.01 * A * B"]), grid([48, 2, 2], {"A": 400, "B": 400}, B=50))
    with pytest.raises(spla.SimulationError, match="would grow into a front"):
        run(model, method=BLOCKS, until=0.5, points=3)


def test_an_absurd_coefficient_is_refused_where_it_cannot_mix():
    text = sbml(["A -> ; time * A / (1 + A)"], species={"A": 5000})
    model = load(text, grid(CUBE, {"A": 1e30}) | {"laws": {"lumped": "literal"}})
    with pytest.raises(spla.SimulationError, match=r'"A" would hop .* times'):
        run(model, until=1, time_limit=60)


def test_a_run_stops_at_the_first_passage(decisions):
    result = run(even(1e5, A=4), 200, times=[5], stop="A <= 1024")
    assert only_blocks(decisions)
    waits = 1 / np.arange(1025, 2049)
    agrees((result.stopped - waits.sum()) * (100 / np.sqrt(np.sum(waits**2))), 0, 100**2)


def test_runs_go_on_from_a_result_and_count_their_firings():
    model = even(1e5, A=4)
    later = run(model, 60, BLOCKS, start=run(model, 60, until=0.5, points=2), until=1, points=2, firings=["R2"])
    chance = np.exp(-0.5) - np.exp(-1)
    agrees(later.firings("R2").values[:, 1].ravel(), 4 * chance, 4 * chance * (1 - chance / 512))
    assert (later.total("A") + later.total("B") == 2048).all()


def test_pauses_and_snapshots_change_nothing():
    system = mixing.corner_source().model()._binding.system
    plan, room = Plan((0.2, 0.5), ("A", "B"), seed=5), lambda: (np.zeros((4, 2, 720)), np.zeros(4, np.int64))
    (expected, expected_steps), (frames, steps) = room(), room()
    BLOCKS.simulator(system, plan).fill(expected, expected_steps)
    simulator, filled, pauses = BLOCKS.simulator(system, plan), 0, 0
    while filled < len(frames):
        timer = threading.Timer(0.001 * 1.3**pauses, simulator.pause)
        timer.start()
        filled += simulator.fill(frames[filled : filled + 1], steps[filled : filled + 1])
        timer.cancel()
        timer.join()
        snapshot, simulator, pauses = simulator.snapshot(), BLOCKS.simulator(system, plan), pauses + 1
        simulator.restore(snapshot)
    np.testing.assert_array_equal(frames, expected)
    np.testing.assert_array_equal(steps, expected_steps)
