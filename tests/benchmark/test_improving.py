import time
from dataclasses import replace

import pytest

from riskgap.benchmark.improving import improve
from riskgap.benchmark.memory import Memory
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.search.tuning import FRUITLESS_SEARCHES
from riskgap.benchmark.solver import solve
from riskgap.intake.simulation import simulated_market
from riskgap.risk.feasibility import faults
from riskgap.risk.measures import debtrank, figures
from riskgap.risk.peak import peak_debtrank
from tests.support.markets import market_of, random_market

PROOF_IS_DUE = Memory(rounds=1, searches=1)


def solved(market, **options):
    options = SolveOptions(work_limit=0.3, **options)
    return market, options, solve(market, options), figures(market)


def spoilt(market, **options):
    """As if the first solve had found next to nothing."""
    market, options, solution, actual = solved(market, **options)
    proof = solution.proof.model_copy(update={"stop_reason": "time_limit"})
    return market, options, replace(solution, benchmark=market.network, proof=proof), actual


def never():
    return False


@pytest.mark.parametrize("size", [12, 36])
def test_a_round_finds_a_safer_benchmark(size):
    market, _, before, _ = start = spoilt(simulated_market(size, seed=2))
    outcome = improve(*start, Memory(), 2.5, never)
    better = market.rewired(outcome.better.benchmark)
    assert peak_debtrank(better) < 0.95 * peak_debtrank(market)
    assert faults(market, better.network) == []
    assert outcome.better.moves == before.moves
    assert outcome.better.proof.debtrank_bound >= before.proof.debtrank_bound
    assert outcome.better.proof.seconds > before.proof.seconds
    assert len(outcome.memory.winners) >= 2
    assert not outcome.finished


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_a_round_on_the_bounds_raises_them_and_they_stay_true(method):
    market, options, solution, actual = solved(random_market(4, leverage=3), method=method)
    weak = {"lower_bound": 0.1, "debtrank_bound": 0.1, "optimality_gap": 0.9, "milp_proven": False}
    proof = solution.proof.model_copy(update=weak | {"stop_reason": "time_limit"})
    start = market, options, replace(solution, proof=proof), actual
    better = improve(*start, PROOF_IS_DUE, 60, never).better
    assert better.proof.lower_bound > 0.9 * solution.proof.lower_bound
    assert better.proof.debtrank_bound <= debtrank(market.rewired(solution.benchmark)).sum()
    assert better.benchmark == (solution.benchmark if method == "refined" else better.milp)


def test_a_round_that_is_called_off_keeps_what_it_had_found_and_does_not_count():
    market, *_ = start = spoilt(simulated_market(30, seed=2))
    worked = time.process_time() + 1.5
    outcome = improve(*start, Memory(), 1e4, lambda: time.process_time() > worked)
    assert peak_debtrank(market.rewired(outcome.better.benchmark)) < peak_debtrank(market)
    assert not outcome.better.proof.settled
    assert (outcome.memory.rounds, outcome.memory.searches) == (1, 0)


def test_improving_ends_once_neither_search_nor_proof_gains():
    start = spoilt(market_of([[0, 1, 2], [3, 0, 1], [2, 5, 0]], [1, 2, 3]))
    nearly = Memory(fruitless_searches=FRUITLESS_SEARCHES - 1, proof_stalled=True)
    assert not improve(*start, replace(nearly, fruitless_searches=0), 0.1, never).finished
    last = improve(*start, nearly, 0.1, never)
    assert (last.finished, last.better) == (True, None)


def test_the_memory_comes_back_whole_and_only_for_its_own_market():
    market, other = random_market(1, layers=(2,)), random_market(2, layers=(2,))
    of_a_miniature = random_market(3, size=4, layers=(2,)).network
    winners = market.network, of_a_miniature, other.network
    for memory in (Memory(), Memory(7, 5, 2, 1, True, 3.5, other.network, winners)):
        stored = memory.to_bytes(market)
        assert Memory.from_bytes(stored, market) == memory
        assert Memory.from_bytes(stored, other) == Memory()
        assert Memory.from_bytes(stored[:-40], market) == Memory()
