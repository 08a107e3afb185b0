import numpy as np
import pytest

from riskgap.intake.estimation.luck import luck_of_draw, luck_of_pairs
from riskgap.intake.estimation.model import PRIORS, LoanModel
from riskgap.intake.estimation.unlisted import Unlisted


def hidden(deviation, size):
    rng = np.random.default_rng(0)
    equity = rng.lognormal(0, 0.7, size)
    loans = np.outer(equity, equity) * rng.lognormal(0, deviation, (size, size))
    np.fill_diagonal(loans, 0)
    loans *= 0.04 * size * equity.sum() / loans.sum()
    rest = np.where(loans < 0.1 * equity, loans, 0)
    return Unlisted(loans - rest, 0.1 * equity, rest.sum(axis=0), rest.sum(axis=1))


@pytest.mark.parametrize("deviation", [0.7, 2.0])
def test_the_spread_of_the_hidden_loans_is_learnt_from_the_listed_ones(deviation):
    assert np.exp(LoanModel(hidden(deviation, 60)).parameters[2]) == pytest.approx(
        deviation, rel=0.2
    )


def test_a_market_too_large_for_dense_steps_meets_its_remainders():
    unlisted = hidden(1.5, 110)
    loans = LoanModel(unlisted).draw(luck_of_draw([*map(str, range(110))], len(PRIORS), 0, 1))
    assert loans.lending == pytest.approx(unlisted.lending, rel=1e-8)
    assert loans.borrowing == pytest.approx(unlisted.borrowing, rel=1e-8)


def test_a_pairs_luck_is_its_own_and_standard_normal():
    banks = [f"B{number}" for number in range(80)]
    luck = luck_of_pairs(banks, 3, 1)
    assert (luck_of_pairs(banks[:9:-1], 3, 1) == luck[:, :9:-1, :9:-1]).all()
    assert (luck.mean(), luck.std()) == pytest.approx((0, 1), abs=0.03)
    for other in (luck[1], luck[0].T, np.roll(luck[0], 1, axis=0), luck_of_pairs(banks, 3, 2)[0]):
        assert abs(np.corrcoef(luck[0].ravel(), other.ravel())[0, 1]) < 0.06
