from dataclasses import replace

import numpy as np
import pytest

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.further import Winners, search_further
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.miniature import Miniature, suits_a_miniature
from riskgap.benchmark.search.pooling import Pooling
from riskgap.benchmark.search.refining import Refined
from riskgap.benchmark.search.shaping import as_shape, polish, shape
from riskgap.benchmark.solver import searching, solve
from riskgap.intake.simulation import simulated_market
from riskgap.risk.feasibility import faults
from riskgap.risk.limits import Limits
from riskgap.risk.measures import figures
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_debtrank
from tests.support.markets import random_market
from tests.support.search import annealer_of, work

LEADERS, MARKET = tuning.UNPOOLED, simulated_market(160, 2, 0.7, density=0.2)


def layered(market):
    loans = market.network.matrix()
    part = np.random.default_rng(0).random(loans.shape) < 0.5
    network = Network.from_matrix([loans * part, loans * ~part])
    return replace(market, network=network, layers=("long", "short"))


def without(market, lenders=slice(0), borrowers=slice(0)):
    loans = market.network.matrix()
    loans[:, lenders] = loans[borrowers] = 0
    return market.rewired(Network.from_matrix(loans))


def pooling_of(market, **options):
    whole = annealer_of(market, **options)
    pooling = Pooling(whole.problem)
    return whole, pooling, Annealer(pooling.pooled, whole.objective, whole.rng)


def leaders_of(problem):
    business = np.maximum(problem.lending.sum(axis=0), problem.borrowing.sum(axis=0))
    return np.argsort(-business, kind="stable")[:LEADERS]


def share_moved(pooling, problem, pooled_flow, flow):
    """Of the loans among the leaders."""
    leaders = leaders_of(problem)
    pooled = pooling.pooled.unit * pooled_flow[:, :LEADERS, :LEADERS]
    return np.abs(pooled - flow[:, leaders][:, :, leaders]).sum() / pooled.sum()


@pytest.mark.parametrize(
    ("market", "options"),
    [
        (MARKET, {}),
        (MARKET, {"credit_risk_constraint": False}),
        (MARKET, {"limits": Limits(0.25)}),
        (layered(MARKET), {}),
        (without(MARKET, lenders=slice(60, None)), {}),
        (without(MARKET, borrowers=slice(20, None)), {}),
        (without(MARKET, slice(150, None), slice(150, None)), {}),
    ],
    ids=["plain", "any risk", "limits", "layers", "few lenders", "few borrowers", "idle banks"],
)
def test_a_pooled_flow_spreads_to_a_feasible_one_that_keeps_the_leaders_loans(market, options):
    whole, pooling, small = pooling_of(market, **options)
    problem, pooled = whole.problem, pooling.pooled
    assert pooled.is_feasible(pooled.reported)
    shaped = shape(small, pooled.reported, work(0.15), heat=0.05).flow
    spread = pooling.spread(shaped, whole.rng, work(1))
    assert problem.is_feasible(spread)
    assert share_moved(pooling, problem, shaped, spread) < 0.3
    assert share_moved(pooling, problem, shaped, problem.reported) > 0.6
    assert np.mean(spread[problem.reported > 0] > 0) < 0.8


def test_a_spread_flow_that_cannot_lose_many_links_loses_fewer(monkeypatch):
    monkeypatch.setattr(tuning, "SLIGHT_LINKS", (0.9, 0.001))
    whole, pooling, small = pooling_of(MARKET)
    shaped = shape(small, pooling.pooled.reported, work(0.15), heat=0.05).flow
    spread = pooling.spread(shaped, whole.rng, work(1))
    assert whole.problem.is_feasible(spread)
    assert np.mean(spread[whole.problem.reported > 0] > 0) < 0.8


def test_the_leaders_keep_their_business_and_a_reduced_flow_their_loans():
    whole, pooling, _ = pooling_of(MARKET)
    problem, pooled = whole.problem, pooling.pooled
    assert pooled.market.size == LEADERS + pooled.pools == LEADERS + 16
    for totals in ("lending", "borrowing", "equity"):
        kept = pooled.unit * getattr(pooled, totals)[..., :LEADERS]
        assert kept == pytest.approx(getattr(problem, totals)[..., leaders_of(problem)])
    flow = gather(whole, problem.reported, work(0.15))
    reduced = pooling.reduced(flow)
    assert pooled.is_feasible(reduced)
    assert share_moved(pooling, problem, reduced, flow) < 0.15


def test_the_miniature_estimates_the_risk_of_the_whole_market():
    whole, pooling, small = pooling_of(simulated_market(200, 2, 0.5))
    goal = whole.objective.shaping
    assert small.evaluate(goal) == pytest.approx(whole.evaluate(goal), rel=0.05)
    shaped = polish(small, gather(small, pooling.pooled.reported, work(0.2)), work(0.3))
    enlarged = polish(whole, pooling.spread(shaped.flow, whole.rng, work(1)), work(0.3))
    assert enlarged.value == pytest.approx(shaped.value, rel=0.1)


def test_spreading_gives_up_when_it_is_called_off():
    whole, pooling, small = pooling_of(MARKET)
    budget, gathered = work(1), gather(small, pooling.pooled.reported, work(0.02))
    budget.cancel()
    assert pooling.spread(gathered, whole.rng, budget) is whole.problem.reported
    assert budget.worked == 0


@pytest.mark.parametrize(
    ("market", "objective", "seconds", "pooled"),
    [
        (MARKET, "debtrank", 20, True),
        (MARKET, "debtrank", 5, False),
        (MARKET, "debtrank2", 20, False),
        (without(MARKET, slice(100, None), slice(100, None)), "debtrank", 20, False),
        (random_market(0, size=200, density=0.1), "debtrank", 20, False),
    ],
    ids=["large", "short of time", "DebtRank2", "few active banks", "banks of one size"],
)
def test_which_searches_use_a_miniature(market, objective, seconds, pooled):
    budget = Budget(seconds, by_work=True)
    budget.charge(1e6)
    with searching(market, SolveOptions(objective=objective), figures(market)) as (pair, _):
        assert suits_a_miniature(pair, budget) == pooled


@pytest.mark.parametrize(
    "market", [MARKET, simulated_market(160, 1, density=0.2)], ids=["calm", "nearly critical"]
)
def test_a_solve_and_a_further_search_in_miniature_find_feasible_and_far_safer_networks(
    market, monkeypatch
):
    enlargements, enlarged = [], Miniature.enlarged

    def recorded(*arguments):
        enlargements.append(enlarged(*arguments))
        return enlargements[-1]

    monkeypatch.setattr(Miniature, "enlarged", recorded)
    monkeypatch.setattr(tuning.Pace, "least_for_pooling", 0)
    solved = solve(market, SolveOptions(work_limit=2.5)).benchmark
    with searching(market, SolveOptions(), figures(market)) as (pair, incumbents):
        actual = Refined(np.inf, pair.annealers[0].problem.reported)
        search_further(pair, incumbents, actual, Winners(), work(4))
    assert len(enlargements) == 2
    for benchmark in map(market.rewired, (solved, incumbents.safest()[1])):
        assert faults(market, benchmark.network) == []
        assert peak_debtrank(benchmark) < 0.7 * peak_debtrank(market)


def test_further_searches_in_miniature_breed_on_from_unrelated_winners(monkeypatch):
    monkeypatch.setattr(tuning.Pace, "least_for_pooling", 0)
    winners, values = Winners((MARKET.network,)), []
    with searching(MARKET, SolveOptions(), figures(MARKET)) as (pair, incumbents):
        actual = Refined(np.inf, pair.annealers[0].problem.reported)
        pooled = Miniature(pair).pair.annealers[0]
        for seconds in (2, 0.2):  # the second is too short to find as much on its own
            search_further(pair, incumbents, actual, winners, work(seconds))
            flows = winners.of(pooled.problem)
            values.append(min(as_shape(pooled, flow).value for flow in flows))
    assert values[1] <= values[0]
    assert max(np.abs(flow - flows[0]).sum() for flow in flows) > tuning.UNRELATED * flows[0].sum()
    assert MARKET.network in winners.networks
    assert len(winners.networks) == 1 + len(flows) == 1 + tuning.WINNERS


def test_a_market_that_settles_slowly_takes_turns_with_its_miniature(monkeypatch):
    monkeypatch.setattr(tuning.Pace, "least_for_pooling", 0)
    monkeypatch.setattr(tuning.Pace, "settles_slowly", True)
    winners, waiting, pooled = Winners(), [], []
    with searching(MARKET, SolveOptions(), figures(MARKET)) as (pair, incumbents):
        problem = pair.annealers[0].problem
        actual = Refined(np.inf, problem.reported)
        for _ in range(3):
            search_further(pair, incumbents, actual, winners, work(1))
            waiting.append(len(winners.of(problem)))
            pooled.append([one for one in winners.networks if one.size < MARKET.size])
    assert waiting == [1, 0, 1]
    assert pooled[0] == pooled[1] != pooled[2]
