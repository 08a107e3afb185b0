"""A large market in miniature: its leading banks as they are, and the others in a few pools."""

from dataclasses import replace

import numpy as np

from riskgap.benchmark.balance import balanced, carried_over
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search import tuning
from riskgap.risk.arrays import Floats, Indices, Mask
from riskgap.risk.market import Market
from riskgap.risk.network import Network


def has_many_small_banks(problem: Problem) -> bool:
    """And leaders that do most of the business, or the pools would hide what matters."""
    business = np.sort(_business(problem))
    leading = float(business[-tuning.UNPOOLED :].sum() / business.sum())
    return int(np.count_nonzero(business)) >= tuning.POOLED_FROM and leading >= tuning.LEADING_SHARE


class Pooling:
    """`pooled` has a bank for each leader, and then one for each pool."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._place = problem, _places(problem)
        self._members = np.eye(self._place.max() + 1)[self._place]  # [bank, place]
        self.pooled = self._pooled_problem()

    def reduced(self, flow: Floats) -> Floats | None:
        """A flow of the whole market as a pooled one, or None if it cannot be fitted."""
        network = Network.from_matrix(self._between_places(flow))
        return carried_over(self.pooled, self.pooled.market.rewired(network))

    def spread(self, flow: Floats, rng: np.random.Generator, budget: Budget) -> Floats:
        """A pooled flow as a feasible one of the whole market: at worst, the reported one.

        Members share a pool's loans by their size, and two pools are tied by a sample of their
        pairs. The reported links make up for what that sample cannot carry.
        """
        problem, place = self._problem, self._place
        borrowed = self._shares(problem.borrowing)[:, :, None]
        lent = self._shares(problem.lending)[:, None, :]
        odds = np.clip(tuning.PARTNERS * np.maximum(borrowed, lent), 1e-12, 1)
        # The same draw in both directions, since a loss that only comes back is the least harm.
        draws = np.triu(rng.random((len(place), len(place))))
        drawn = (draws + draws.T < odds) & (problem.capacity > 0)
        whole = self.pooled.unit * flow[:, place][:, :, place] * borrowed * lent * drawn / odds
        for share in tuning.REPORTED_SHARES:
            if (fitted := balanced(problem, whole + share * problem.reported, budget)) is not None:
                thinned = (fitted * _substantial(problem, fitted, s) for s in tuning.SLIGHT_LINKS)
                sparse = (balanced(problem, links, budget) for links in thinned)
                return next((links for links in sparse if links is not None), fitted)
        return problem.reported

    def _between_places(self, flow: Floats) -> Floats:
        members = self._members
        return members.T @ flow @ members * (1 - np.eye(members.shape[1]))

    def _shares(self, totals: Floats) -> Floats:
        return totals / np.maximum(totals @ self._members, 1e-300)[:, self._place]

    def _pooled_problem(self) -> Problem:
        problem, members, leaders = self._problem, self._members, tuning.UNPOOLED
        size = members.shape[1]
        lending, borrowing = problem.lending.sum(axis=0), problem.borrowing.sum(axis=0)
        risk = (borrowing * problem.market.credit_risk) @ members
        # Members that lend more than their equity will gather their loans, and so lose less.
        leverage = lending / problem.equity
        leverage = np.minimum(leverage, 1 + tuning.POOLED_EXCESS * (leverage - 1))
        impact, equity = (lending * leverage) @ members, problem.equity @ members
        pools = (np.arange(size) >= leaders) & (impact > 0)
        equity[pools] = (lending @ members)[pools] ** 2 / impact[pools]
        market = Market(
            tuple(map(str, range(size))),
            equity,
            risk / np.maximum(borrowing @ members, 1e-300),
            Network.from_matrix(self._between_places(problem.reported)),
            problem.market.layers,
        )
        pooled = Problem.of(market, problem.credit_risk_constraint)
        most = members.T @ problem.pair_capacity @ members / pooled.unit
        # A pool is many borrowers, so lending it more than one's equity would cap no loss.
        most[leaders:, :leaders] = np.minimum(most[leaders:, :leaders], pooled.equity[:leaders])
        most = np.clip(most, pooled.reported.sum(axis=0), pooled.pair_capacity)
        capacity = np.minimum(pooled.capacity, most)
        return replace(pooled, capacity=capacity, pair_capacity=most, pools=size - leaders)


def _substantial(problem: Problem, flow: Floats, slight: float) -> Mask:
    """Every link slows the search, and the many slight ones would take it long to clear."""
    smaller = np.minimum(problem.borrowing[:, :, None], problem.lending[:, None, :])
    # A lender needs loans on both sides of its mean credit risk, however slight they are.
    leaning = flow * problem.tilt
    needed = np.abs(leaning) >= slight * np.abs(leaning).sum(axis=1, keepdims=True)
    return (flow >= slight * smaller) | (needed & (leaning != 0))


def _business(problem: Problem) -> Floats:
    return np.maximum(problem.lending.sum(axis=0), problem.borrowing.sum(axis=0))


def _places(problem: Problem) -> Indices:
    """Each bank's place in the pooled market. The small ones are halved by one trait at a time."""
    business, lending = _business(problem), problem.lending.sum(axis=0)
    leverage, risk = lending / problem.equity, problem.market.credit_risk
    book_risk = risk @ problem.reported.sum(axis=0) / np.maximum(lending, 1e-300)
    order = np.argsort(-business, kind="stable")
    pools = [order[tuning.UNPOOLED :]]
    for trait in (leverage, risk, leverage, book_risk):
        pools = [half for pool in pools for half in _halves(pool, trait, business) if len(half)]
    place = np.argsort(order)
    for number, pool in enumerate(pools):
        place[pool] = tuning.UNPOOLED + number
    return place


def _halves(banks: Indices, trait: Floats, business: Floats) -> list[Indices]:
    banks = banks[np.argsort(trait[banks], kind="stable")]
    summed = np.cumsum(business[banks])
    return np.split(banks, [max(int(np.searchsorted(summed, summed[-1] / 2)), 1)])
