import warnings

import pytest

from sbml_spla import ModelWarning


@pytest.fixture(autouse=True)
def _quiet():
    """Interpretations are many here. A test of one asks for it with `pytest.warns`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        yield
