import numpy as np
import pytest
from numba import njit
from scipy.optimize import linprog

from riskgap.benchmark.kernels.block_lp import empty_lp, minimise, reset_basis


@njit
def solve_block(lp, lenders, borrowers, tolled, afresh):
    if afresh:
        reset_basis(lp, borrowers + 2 * lenders)
    minimise(lp, lenders, borrowers, 1e-8, tolled)  # a lesser gain can be rounding


def random_block(rng, lenders, borrowers):
    lp, links = empty_lp(lenders, borrowers), lenders * borrowers
    lp.amount[:] = rng.random(links) * (rng.random(links) < 0.5)
    lp.upper[:] = lp.amount + rng.random(links) * (rng.random(links) < 0.8)
    lp.tilt[:] = rng.normal(size=links)
    lp.reported[:] = np.where(rng.random(links) < 0.5, lp.amount, lp.upper * rng.random(links))
    lending = np.kron(np.eye(lenders), np.ones(borrowers))
    return lp, np.vstack([np.tile(np.eye(borrowers), lenders), lending, lending * lp.tilt])


def least_cost(lp, totals):
    """A link is its reported amount, plus a rise and minus a fall."""
    least = linprog(
        np.concatenate([lp.toll + lp.cost, lp.toll - lp.cost]),
        A_eq=np.hstack([totals, -totals]),
        b_eq=totals @ (lp.amount - lp.reported),
        bounds=[(0, most) for most in (*(lp.upper - lp.reported), *lp.reported)],
    )
    return least.fun + lp.cost @ lp.reported


@pytest.mark.parametrize("tolled", [False, True])
def test_the_simplex_agrees_with_highs_from_a_new_basis_and_from_its_last(tolled):
    rng = np.random.default_rng(0)
    for _ in range(40):
        lenders, borrowers = int(rng.integers(2, 9)), int(rng.integers(2, 20))
        lp, totals = random_block(rng, lenders, borrowers)
        before = totals @ lp.amount
        for afresh in (True, False):
            lp.cost[:], lp.toll[:] = rng.random((2, len(lp.cost))) * [[1], [0.2 * tolled]]
            least = least_cost(lp, totals)
            for _ in range(3):  # one call makes a limited number of pivots
                solve_block(lp, lenders, borrowers, tolled, afresh)
                afresh = False
            paid = lp.cost @ lp.amount + lp.toll @ np.abs(lp.amount - lp.reported)
            assert paid == pytest.approx(least, abs=1e-6)
            assert totals @ lp.amount == pytest.approx(before, abs=1e-9)
            assert ((lp.amount > -1e-9) & (lp.amount < lp.upper + 1e-9)).all()
