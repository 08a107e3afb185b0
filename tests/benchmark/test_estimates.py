"""What steers the search, against DebtRank computed the slow way."""

import numpy as np
import pytest

from riskgap.benchmark.gradient import harm_and_shelter
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.step import SHAKE, Goal, Step
from riskgap.benchmark.walker import Walker
from riskgap.risk.measures import debtrank
from tests.support.markets import market_of, random_market


def two_rounds(impact, weights, second):
    """`impact` is [lender, borrower]."""
    loss = np.minimum(impact + impact @ impact, 1)
    np.fill_diagonal(loss, 0)
    return weights @ ((1 - second) * impact + second * loss).sum(axis=1)


@pytest.mark.parametrize("second", [0.6, 1])
@pytest.mark.parametrize("seed", range(3))
def test_a_links_weight_is_what_it_adds_to_two_rounds_from_empty_to_full(seed, second):
    problem = Problem.of(random_market(seed, size=7, leverage=3))
    walker = Walker(problem, np.random.default_rng(seed))
    walker.walk(walker.pools(0), Step(SHAKE, 7, 7, passes=2), Goal(second, 0), 0)
    block = walker._block
    links, borrowers = np.count_nonzero(block.full), np.count_nonzero(block.owed)
    cells = np.ix_(block.lenders[: links // borrowers], block.borrowers[:borrowers])
    impact = np.minimum(problem.reported[0].T / problem.equity[:, None], 1)
    impact[cells] = block.impact[:links].reshape(-1, borrowers)

    assert links > 12
    for link, (lender, borrower) in enumerate(np.broadcast(*cells)):
        empty, full = impact.copy(), impact.copy()
        empty[lender, borrower], full[lender, borrower] = 0, block.full[link]
        added = np.subtract(*(two_rounds(one, problem.weights, second) for one in (full, empty)))
        weighed = block.weight[link] * block.full[link] * problem.equity[lender]
        assert weighed == pytest.approx(added, abs=1e-6)


def calm_chain():
    """Nobody is wiped out, and every default takes a few rounds to reach everybody."""
    impact = 0.3 * np.roll(np.eye(6), 1, axis=0)
    impact[3, 0] = 0.2
    return impact


def risk(impact, weights):
    market = market_of(impact.T, np.ones(len(impact)))
    vars(market)["weights"] = weights
    return debtrank(market).sum()


def test_harm_follows_the_slope_of_debtrank(monkeypatch):
    monkeypatch.setattr("riskgap.benchmark.gradient.OVERKILL", 0)
    impact, weights = calm_chain(), np.arange(1, 7) / 21
    harm = harm_and_shelter(impact, weights)[0]
    for link in map(tuple, np.argwhere(impact)):
        raised = impact.copy()
        raised[link] += 1e-6
        slope = (risk(raised, weights) - risk(impact, weights)) / 1e-6
        assert harm[link] == pytest.approx(slope, rel=0.02)


def test_shelter_is_what_a_tiny_link_saves(monkeypatch):
    monkeypatch.setattr("riskgap.benchmark.gradient.OVERKILL", 0)
    impact, weights = np.diag([0.5, 0.5, 0.5], -1), np.full(4, 0.25)
    shielded = impact.copy()
    shielded[2, 0] = 1e-9  # so bank 2 no longer passes on to 3 what reaches it from 0 through 1
    saved = risk(impact, weights) - risk(shielded, weights)
    assert saved == pytest.approx(0.25 * 0.5**3)
    assert harm_and_shelter(impact, weights)[1][2, 0] == pytest.approx(saved)
