import pickle
import warnings

import numpy as np
import pytest

import sbml_spla as spla
from sbml_spla.bundled import bundled_names
from tests.build import sbml
from tests.studies.models import EXCHANGE, exchange, same_numbers


def test_a_model_describes_itself():
    model = exchange()
    assert model.species == ("A", "B")
    assert model.parameters == {"k": 1, "back": 0.5}
    assert set(model.propensities) == {"R1", "R2"}
    assert "def " in model.source
    assert model.graph.number_of_edges() == 7
    assert "A" in model.check()
    assert "grid of 8" in repr(model)


def test_markup_in_a_name_stays_text():
    model = spla.load(EXCHANGE.replace('<model id="model"', '<model id="model" name="&lt;script&gt;"'))
    assert "&lt;script&gt;" in model._repr_html_()


def test_a_model_never_changes():
    model, field = exchange(), np.ones(8)
    changed = model.with_values({"k": field}).with_values({"back": 3})
    field[:] = 7
    model.parameters["k"] = 9
    assert model.parameters == {"k": 1, "back": 0.5}
    assert spla.load(changed.simulate()).parameters["k"].tolist() == [1] * 8
    assert changed.parameters["back"] == 3
    with pytest.raises(AttributeError, match="immutable"):
        model.species = ()


def test_a_pickled_model_gives_the_same_numbers():
    model = exchange().with_values({"k": np.float32(2.5), "diffusion.A": 0})
    assert same_numbers(pickle.loads(pickle.dumps(model)).simulate(seed=1), model.simulate(seed=1))


def test_an_interpretation_is_a_warning_once():
    with pytest.warns(spla.ModelWarning):
        model = spla.load(sbml(["A -> ; A"], species={"A": 5}, compartments={"cell": None}))
    with warnings.catch_warnings(action="error"):
        assert pickle.loads(pickle.dumps(model.with_values({"A": 3}))).simulate(1)["A"][0, 0] == 3


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_model_loads_by_name(name):
    assert spla.example(name).graph.number_of_nodes() > 1


def test_what_cannot_be_loaded_is_explained():
    with pytest.raises(spla.ModelError, match='Did you mean "fisher"'):
        spla.example("fischer")
    with pytest.raises(spla.ModelError, match="was given a dict"):
        spla.load({})
    with pytest.raises(spla.ModelError, match="its own space"):
        spla.load("result.nc", {})
