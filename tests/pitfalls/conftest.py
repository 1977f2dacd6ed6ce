import pytest

EXACT = ("nsm", "nrm")
STOCHASTIC = (*EXACT, "auto", "spla", "marquez-lago", "rossinelli")


@pytest.fixture(params=("ode", *STOCHASTIC))
def method(request):
    return request.param


@pytest.fixture(params=STOCHASTIC)
def stochastic(request):
    return request.param


@pytest.fixture(params=EXACT)
def exact(request):
    return request.param
