import pickle

import networkx
import numpy as np
import pytest

import sbml_spla as spla
from tests.build import sbml
from tests.studies.models import exchange, same_numbers

MICROMOLAR = 602.214076  # molecules in a cubic micrometre


@pytest.mark.parametrize(
    ("geometry", "dims", "shape"),
    [
        (None, (), ()),
        ({"size": [1.0], "cells": [3]}, ("x",), (3,)),
        ({"size": [1.0, 2.0], "cells": [3, 4], "inside": "x + y < 2"}, ("x", "y"), (3, 4)),
        ({"size": [1.0, 1.0, 1.0], "cells": [2, 3, 4]}, ("x", "y", "z"), (2, 3, 4)),
        ({"graph": networkx.path_graph(5)}, ("subvolume",), (5,)),
    ],
)
def test_dimensions_follow_the_geometry(geometry, dims, shape, tmp_path):
    result = exchange(geometry and {"geometry": geometry}).simulate(1, points=3, runs=2, seed=1)
    assert result["A"].dims == ("run", "time", *dims)
    assert result["A"].shape == (2, 3, *shape)
    assert result["A"].dtype == np.int64
    assert result["A"].time.attrs == {"units": "s"}
    assert (result.total("A") + result.total("B") == 400).all()
    result.save(tmp_path / "r.nc")
    assert same_numbers(spla.open_result(tmp_path / "r.nc"), result)


def test_amounts_and_concentrations_are_in_the_units_of_the_model():
    text = sbml(
        species={"A": {"concentration": 3}}, compartments={"cell": 2.5}, units={"substance": "umol", "volume": "L"}
    )
    model = spla.load(text, {"geometry": {"edges": [[0, 1, 3]]}})
    result = model.simulate(1, points=2, method="ode")
    np.testing.assert_allclose(result["A"][0, 0], [3 * MICROMOLAR, 6 * MICROMOLAR])
    np.testing.assert_allclose(result.concentration("A"), 3)
    np.testing.assert_allclose(result.amount("A")[0, 0], [2.5, 5])
    assert result.concentration("A").units == "µmol/L"
    np.testing.assert_allclose(model.simulate(1, method="ode", keep="totals").concentration("A"), 3)
    swept = model.sweep({"cell": [1, 10]}, 1, points=2, method="ode")
    np.testing.assert_allclose(swept.concentration("A"), 3)
    np.testing.assert_allclose(swept.amount("A").sum("x")[:, 0, 0], [3, 30])


def test_concentration_follows_a_growing_compartment_that_was_not_asked_for():
    model = spla.load(
        sbml(species={"A": {"concentration": 6}}, rules={"cell": "1 + time"}),
        {"geometry": {"size": [1.0], "cells": [2]}},
    )
    result = model.simulate(2, points=3, method="ode", record="A")
    np.testing.assert_allclose(result.concentration("A")[0, :, 1], [6, 3, 2])
    np.testing.assert_allclose(result.amount("A").sum("x"), 6)
    with pytest.raises(spla.ModelError, match="varies"):
        model.simulate(2, method="ode", keep="moments").mean("A", "concentration")


def test_totals_over_regions():
    species = {"N": {"amount": 30, "compartment": "nucleus"}, "E": {"amount": 80, "compartment": "all"}}
    text = sbml(species=species, compartments={"cytosol": 3, "nucleus": 1, "all": 4})
    space = {"geometry": {"size": [4.0], "cells": [8]}, "compartments": {"cytosol": "true", "nucleus": "x > 3"}}
    result = spla.load(text, space).simulate(1, points=2, method="ode")
    totals = {(id, region): float(result.total(id, region)[0, 0]) for id in "NE" for region in ("cytosol", "nucleus")}
    assert totals == {("N", "cytosol"): 0, ("N", "nucleus"): 30, ("E", "cytosol"): 60, ("E", "nucleus"): 20}
    assert result.concentration("N")[0, 0].values.tolist() == [0] * 6 + [30, 30]
    with pytest.raises(spla.ModelError, match='Did you mean "nucleus"'):
        result.total("N", "nucleous")


def test_ids_may_have_the_names_of_dimensions(tmp_path):
    ids = ["run", "x", "id", "value", "steps", "_"]
    model = spla.load(sbml(species=dict.fromkeys(ids, 4)), {"geometry": {"size": [1.0], "cells": [2]}})
    result = model.simulate(1, points=2, out=tmp_path / "r.nc")
    assert list(result) == list(result.data.id.values) == ids
    assert all((result[id].mean("run") == 2).all() for id in ids)


def test_what_is_no_species_has_a_value_and_no_amount():
    result = exchange().simulate(record=["k", "A"], seed=1)
    assert (result["k"] == 1).all()
    np.testing.assert_allclose(result.total("k"), 1)
    with pytest.raises(spla.ModelError, match="not a species"):
        result.amount("k")


def test_a_missing_id_is_a_key_error_and_a_model_error():
    result = exchange().simulate(record="A")
    assert "B" not in result
    for kind in (KeyError, spla.ModelError):
        with pytest.raises(kind, match='has no "B"'):
            result["B"]


def test_changing_an_array_leaves_the_result_alone():
    result = exchange().simulate(method="ode")
    result["A"].values[:] = -1
    result.mean("A").values[:] = -1
    assert (result["A"] >= 0).all()


def test_displays_say_what_was_run():
    result = exchange().with_values({"back": 2}).sweep({"k": [1, 2]}, runs=3, seed=77)
    for shown in (repr(result), result._repr_html_()):
        assert all(fact in shown for fact in ("seed 77", "grid of 8", "back = 2", "k: 2 values from 1 to 2"))
    assert same_numbers(pickle.loads(pickle.dumps(result)), result)
