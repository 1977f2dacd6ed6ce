"""Every method on every geometry."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sbml_spla as spla
from tests.build import sbml
from tests.space.shapes import GEOMETRIES, HALVES, SKIN, ball, box_mesh, space_of

pytestmark = pytest.mark.filterwarnings("ignore::sbml_spla.errors.ModelWarning")

METHODS = ["nsm", "auto", "ode"]
ALONE = sbml(species={"A": 0})


def last(model, result, species):
    """The counts at the end, as (runs, subvolumes)."""
    return model._binding.space.layout.gather(result[species].values[:, -1])


def volumes(model):
    return np.array([volume for _, volume in model.graph.nodes(data="volume")])


def two_regions(geometry):
    """A crosses into b as B, and binds the membrane as M. The SBML sizes are those of the geometry."""
    regions = space_of(geometry, HALVES).regions
    text = sbml(
        ["A <-> B; m * (4 * A - 2 * B)", "A <-> M; m * (3 * A - 6 * M)"],
        species={
            "A": {"concentration": 2000, "compartment": "a"},
            "B": {"concentration": 0, "compartment": "b"},
            "M": {"concentration": 0, "compartment": "m"},
        },
        compartments={id: region.size.sum() for id, region in regions.items()},
    )
    return spla.load(text, {"geometry": geometry, "compartments": HALVES, "diffusion": {"*": 1}}), regions


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_varying_coefficient_leaves_counts_in_proportion_to_volume(geometry, method):
    start = {"species": "A", "where": "x < 0.6", "total": 4_000}
    model = spla.load(ALONE, {"geometry": GEOMETRIES[geometry](), "diffusion": {"A": "0.5 + x"}, "initial": [start]})
    (counts,) = last(model, model.simulate(4, points=2, method=method, seed=1), "A")
    expected = 4_000 * volumes(model) / volumes(model).sum()
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < (0.2 if method == "ode" else 4.5)


@pytest.mark.parametrize("method", [*METHODS, "spla", "nrm"])
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_molecules_stay_in_their_regions_and_reach_the_sbml_equilibrium(geometry, method):
    model, regions = two_regions(GEOMETRIES[geometry]())
    result = model.simulate(5, points=2, method=method, seed=2)
    weights = np.array([region.size.sum() for region in regions.values()]) * [1, 2, 0.5]
    expected = 2000 * weights[0] * weights / weights.sum()
    for species, region, mean in zip("ABM", regions.values(), expected, strict=True):
        (counts,) = last(model, result, species)
        assert not counts[region.size == 0].any()
        assert counts.sum() == pytest.approx(mean, abs=(0.1 if method == "ode" else 4) * mean**0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cubes", [(8, 2), (6, 2, 2)])
def test_walls_of_a_mesh_hold_a_linear_profile_and_pass_a_flux(cubes, method):
    tables = {"geometry": {"mesh": box_mesh(cubes)}, "diffusion": {"A": 1}}
    held = [{"species": "A", "side": side, "concentration": value} for side, value in (("x-", 3_000), ("x+", 1_000))]
    model = spla.load(ALONE, tables | {"boundary": held})
    (counts,) = last(model, model.simulate(2.5, points=2, method=method, seed=3), "A")
    expected = (3_000 - 1_000 * model._binding.space.position[:, 0]) * volumes(model) / 2
    assert np.all(abs(counts - expected) < (0.01 * expected if method == "ode" else 4.5 * expected**0.5))

    model = spla.load(ALONE, tables | {"boundary": [{"species": "A", "side": "x+", "flux": 50_000}]})
    total = model.simulate(0.2, points=2, method=method, seed=3).total("A").values[0, -1]
    assert total == pytest.approx(10_000, abs=0.1 if method == "ode" else 400)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("cells", "place", "rate", "allowed"), [([40, 40], "a", 1.8411838**2, 0.03), ([20] * 3, "m", 2, 0.03)]
)
def test_a_tilt_decays_at_the_analytic_rate(cells, place, rate, allowed, method):
    text = sbml(species={"A": {"amount": 0, "compartment": place}}, compartments={"a": 1, "m": 1})
    # J1(1.841 r) cos θ in the disc, to its third order; the first harmonic on the sphere.
    mode = "x" if place == "m" else "x * (1 - 0.4237 * (x^2 + y^2) + 0.0598 * (x^2 + y^2)^2) * 1.5"
    molecules = 10_000
    start = {"species": "A", "concentration": f"{molecules} * (1 + {mode})"}
    model = spla.load(text, {"geometry": ball(cells), "compartments": SKIN, "diffusion": {"A": 1}, "initial": [start]})
    result = model.simulate(0.7 / rate, points=2, method=method, seed=4)
    x = result["A"].x
    before, after = (result["A"] * x).sum([d for d in result["A"].dims if d != "time"]).values
    noise = 0 if method == "ode" else 4 * (molecules / 3) ** 0.5 / after / 0.7
    assert np.log(before / after) / 0.7 == pytest.approx(1, abs=allowed + noise)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_every_species_is_drawn_in_colour(geometry):
    model, _ = two_regions(GEOMETRIES[geometry]())
    figure = model.simulate(0.1, points=2, method="nsm", seed=1).plot(time=0.1)
    assert isinstance(figure, Figure)
    figure.draw_without_rendering()
    for axes in (axes for axes in figure.axes if axes.get_title()):
        assert np.ma.masked_invalid(axes.collections[-1].get_array()).max() > 0
