import numpy as np
import pytest
import xarray as xr

import sbml_spla as spla


@pytest.fixture
def ramp():
    """It passes 50 at x = 2.2 + 3 t."""
    time, x = xr.DataArray(np.linspace(0, 4, 41), dims="time"), xr.DataArray(np.arange(20) + 0.5, dims="x")
    return (50 - 20 * (x - 2.2 - 3 * time)).clip(0, 100).assign_coords(time=time, x=x)


def test_position_is_interpolated_in_either_direction(ramp):
    expected = 2.2 + 3 * ramp["time"].values
    assert spla.front_position(ramp, 50).values == pytest.approx(expected)
    assert spla.front_position((100 - ramp).isel(x=slice(None, None, -1)), 50).values == pytest.approx(expected)


def test_position_is_the_furthest_crossing_and_nan_without_one():
    counts = xr.DataArray([[9, 0, 8, 0], [1, 1, 0, 0], [9, 9, 9, 9]], dims=("run", "y"), coords={"y": [0, 1, 2, 3]})
    assert spla.front_position(counts, 2, along="y").values == pytest.approx([2.75, np.nan, np.nan], nan_ok=True)


def test_velocity_is_distance_over_arrival_time(ramp):
    assert spla.front_velocity(ramp, 50, at=10.4).item() == pytest.approx(3)
    assert spla.front_velocity(ramp, 50, at=10.4, start=0).item() == pytest.approx(10.5 / (8.3 / 3))
    assert np.isnan(spla.front_velocity(ramp, 50, at=19))
    assert np.isnan(spla.front_velocity(ramp, 50, at=0.5))


def test_the_deterministic_fisher_front_arrives_when_the_paper_says():
    result = spla.example("fisher").simulate(4, points=401, method="ode")
    velocity = spla.front_velocity(result["A"], 5000, at=0.205, start=0.005)
    assert velocity.dims == ("run",)
    assert 0.2 / velocity.item() == pytest.approx(3.733, abs=0.001)


def test_bad_input_is_refused(ramp):
    with pytest.raises(spla.ModelError, match='no dimension "z"'):
        spla.front_position(ramp, 50, along="z")
    with pytest.raises(spla.ModelError, match="at is 200, and x runs from"):
        spla.front_velocity(ramp, 50, at=200)
    with pytest.raises(spla.ModelError, match="level is 'half'"):
        spla.front_position(ramp, "half")
