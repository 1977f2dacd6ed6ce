import numpy as np
import pytest

from sbml_spla.methods.auto.control import window_pace
from sbml_spla.methods.auto.strategies.diffusion.bulk import sitting_out
from sbml_spla.methods.auto.strategies.implicit.solver.sparse_lu import factor, plan_elimination, solve


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_rounds_of_bulk_diffusion_make_the_taylor_polynomial(order):
    step, moving, total = np.polynomial.Polynomial([1, 1]), 1.0, 0
    for round_ in range(order):
        total += moving * sitting_out(order, round_) * step**round_
        moving *= 1 - sitting_out(order, round_)
    np.testing.assert_allclose((total + moving * step**order).coef, [1, 1, 1 / 2, 1 / 6][: order + 1])


@pytest.mark.parametrize(("reaction", "hop"), [(7.0, 2.0), (1e6, 1.0), (0.01, 60.0)])
def test_the_window_meets_the_tolerance(reaction, hop):
    window = 1 / window_pace(reaction, hop, 0.01)
    assert reaction * window / (1 + reaction * window) * hop * window / (1 + hop * window) == pytest.approx(0.01)


def test_sparse_factors_solve_as_dense_ones_do():
    random = np.random.default_rng(1)
    dense = random.normal(size=(30, 30)) * (random.random((30, 30)) < 0.1) + 9 * np.eye(30)
    pattern, position, _ = plan_elimination(30, zip(*np.nonzero(dense), strict=True))
    matrix, vector = np.array([dense[pair] for pair in position]), random.normal(size=30)
    expected = np.linalg.solve(dense, vector)
    assert factor(pattern, matrix, np.zeros(30))
    solve(pattern, matrix, vector)
    np.testing.assert_allclose(vector, expected, rtol=1e-10)
