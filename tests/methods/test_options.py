import dataclasses
import json
import pickle

import numpy as np
import pytest

import sbml_spla as spla


@pytest.mark.parametrize("method", [spla.SPLA, spla.MarquezLago, spla.Rossinelli])
@pytest.mark.parametrize("epsilon", [0, 1, -0.1, 3, float("nan"), "0.01", None, True])
def test_epsilon_lies_strictly_between_0_and_1(method, epsilon):
    with pytest.raises(spla.ModelError, match=rf"{method.__name__}'s epsilon is .* between 0 and 1"):
        method(epsilon=epsilon)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: spla.SPLA(epsilom=0.1), 'no option "epsilom". Did you mean "epsilon"?'),
        (lambda: spla.Rossinelli(exact="none"), 'Rossinelli has no option "exact". It takes epsilon'),
        (lambda: spla.MarquezLago(incoming=True), 'no option "incoming"'),
        (lambda: spla.NRM(epsilon=0.1), "It takes no options"),
        (lambda: spla.NRM(0.1), "too many values"),
        (lambda: spla.SPLA(0.05), 'selection is 0.05. Give "species" or "reaction"'),
        (lambda: spla.SPLA(selection="reactions"), 'Did you mean "reaction"'),
        (lambda: spla.SPLA(exact=False), 'Give "all" or "diffusion" or "none"'),
        (lambda: spla.SPLA(incoming="no"), "Give True or False"),
        (lambda: spla.SPLA(approx_one=-1), "approx_one is -1"),
        (lambda: spla.SPLA(much_greater=float("inf")), "a finite number above 1"),
        (lambda: spla.SPLA(approx_one=50, much_greater=10), "no less than approx_one"),
    ],
)
def test_a_bad_option_is_named_with_its_fix(make, message):
    with pytest.raises(spla.ModelError, match=message):
        make()


def test_options_are_frozen_plain_data():
    method = spla.SPLA(epsilon=np.float32(0.5), incoming=np.False_)
    assert pickle.loads(pickle.dumps(method)) == method
    assert spla.SPLA(**json.loads(json.dumps(dataclasses.asdict(method)))) == method
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.epsilon = 0.1
