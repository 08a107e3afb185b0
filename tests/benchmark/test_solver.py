from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import solve
from riskgap.errors import MarketTooLargeError
from riskgap.risk.feasibility import faults
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, direct_impact
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_faults
from riskgap.simulation import simulated_market
from tests.support.markets import market_of, markets, random_market


def checked(market, work=0.2, previous=None, **options):
    """Solve, and check all that holds of every solution."""
    options = SolveOptions(work_limit=work, **options)
    solution = solve(market, options, previous)
    rules = options.model_dump(include={"credit_risk_constraint", "exposure_limit"})
    for network in solution.networks.values():
        assert faults(market, network, **rules) == []
    benchmark, proof = market.rewired(solution.benchmark), solution.proof
    least, most = (
        direct_impact(market.rewired(n)).sum() for n in (solution.milp, solution.maximum)
    )
    assert proof.lower_bound <= least <= direct_impact(market).sum() + 1e-12 <= most + 2e-12
    assert proof.lower_bound <= proof.debtrank_bound <= debtrank(benchmark).sum()
    if options.method == "refined":
        assert debtrank(benchmark).sum() <= debtrank(market).sum()
        assert peak_faults(market, benchmark) == []
    return solution


def risk(market, solution):
    return debtrank(market.rewired(solution.benchmark)).sum()


@settings(max_examples=25)
@given(markets, st.booleans(), st.sampled_from([None, None, 0.25]))
def test_the_benchmark_is_feasible_and_between_the_bound_and_the_actual(market, keep, limit):
    assert (
        checked(market, 0.1, credit_risk_constraint=keep, exposure_limit=limit).proof.seconds >= 0
    )


def test_it_finds_the_ring_that_is_best_when_credit_risk_is_free():
    # Each bank lends 9 of its equity of 1, so any loan wipes it out: the fewest links are best.
    market = market_of(3 * (1 - np.eye(4)), equity=[1] * 4)
    solution = checked(market, credit_risk_constraint=False)
    assert risk(market, solution) == pytest.approx(1)  # two pairs, against 3 when all are linked
    assert solution.proof.benchmark_proven
    assert solution.proof.stop_reason == "optimal"


def test_the_refinement_beats_the_milp_and_the_actual_by_far():
    market = simulated_market(30, seed=1)
    solution = checked(market, work=2)
    assert risk(market, solution) < 0.7 * debtrank(market).sum()
    assert risk(market, solution) < 0.85 * debtrank(market.rewired(solution.milp)).sum()
    assert not solution.proof.benchmark_proven
    assert solution.proof.stop_reason == "work_limit"


def test_where_the_rule_on_debtrank2_binds_the_search_still_gains():
    market = simulated_market(12, seed=1)
    assert risk(market, checked(market, work=1)) < 0.6 * debtrank(market).sum()


def test_sketches_that_all_break_the_dust_rule_do_not_count_as_agreeing():
    market = simulated_market(8, seed=1)
    assert risk(market, checked(market, work=3)) < 0.7 * debtrank(market).sum()


def test_with_the_papers_method_the_benchmark_is_the_milp():
    solution = checked(random_market(4, leverage=3), work=2, method="paper")
    assert solution.benchmark == solution.milp
    assert solution.proof.milp_proven


def test_a_run_limited_by_work_repeats_exactly():
    market = simulated_market(30, seed=2)
    first, again, other = (checked(market, work=0.7, seed=seed) for seed in (5, 5, 6))
    assert (first.networks, first.moves) == (again.networks, again.moves)
    assert first.benchmark != other.benchmark


def test_with_no_time_it_returns_a_feasible_network_and_claims_no_proof():
    market = simulated_market(40, seed=3)
    solution = solve(market, SolveOptions(time_limit=1e-3))
    assert faults(market, solution.benchmark) == []
    assert (solution.proof.milp_proven, solution.proof.stop_reason) == (False, "time_limit")
    assert solution.proof.lower_bound > 0


def test_layers_keep_their_own_totals():
    market = random_market(1, size=8, layers=(3,))
    assert risk(market, checked(market, work=0.5)) < 0.95 * debtrank(market).sum()
    assert risk(market, checked(market, work=0.5, exposure_limit=0.4)) < debtrank(market).sum()


def test_a_warm_start_survives_noise_and_banks_that_enter_and_leave():
    market, rng = simulated_market(30, seed=4), np.random.default_rng(0)
    earlier = market.rewired(checked(market, work=2).benchmark)
    noisy = market.network.matrix() * rng.normal(1, 0.01, (30, 30))
    later = market.rewired(Network.from_matrix(noisy))
    warm = checked(later, work=0.2, previous=earlier)
    assert warm.proof.warm_started
    assert risk(later, warm) == pytest.approx(debtrank(earlier).sum(), rel=0.03)

    renamed = replace(later, banks=(*later.banks[:-2], "X1", "X2"))
    moved = checked(renamed, work=0.3, previous=earlier)
    assert moved.proof.warm_started
    assert risk(renamed, moved) < 1.1 * debtrank(earlier).sum()


def test_moves_are_small_and_each_gains_with_and_without_dust():
    market = simulated_market(20, seed=5)
    moves = checked(market, work=1).moves
    assert 5 <= len(moves) <= 20
    assert all(len(move.changes) <= 8 for move in moves)
    assert (np.diff([debtrank(market).sum(), *(move.debtrank for move in moves)]) < 0).all()
    assert (np.diff([move.debtrank_without_dust for move in moves]) < 0).all()


@pytest.mark.parametrize(
    "market",
    [
        market_of([[0.0]], [1]),
        market_of(np.zeros((3, 3)), [1, 2, 3]),
        market_of([[0, 3], [0, 0]], [1, 2]),
        market_of([[0, 3], [5, 0]], [1, 2]),
        market_of([[0, 1, 2], [3, 0, 1], [2, 5, 0]], [1, 2, 3]),
        market_of([[0, 1, 2, 3], [0] * 4, [0] * 4, [0] * 4], [1, 2, 3, 4]),
    ],
    ids=["one bank", "no loans", "one loan", "two banks", "three banks", "one borrower"],
)
def test_where_only_one_network_is_feasible_there_is_no_gap(market):
    solution = checked(market, work=1)
    assert solution.benchmark == market.network
    assert solution.proof.milp_proven
    assert solution.proof.stop_reason in ("optimal", "converged")


def test_banks_that_only_lend_or_only_borrow():
    loans = random_market(6, size=8, density=1).network.matrix()
    loans[:2], loans[:, -2:] = 0, 0
    market = market_of(loans, np.full(8, 4.0))
    assert risk(market, checked(market)) < 0.95 * debtrank(market).sum()


def test_equal_credit_risk_everywhere_is_no_constraint():
    market = replace(random_market(7, leverage=3), credit_risk=np.full(6, 12.3))
    kept, free = (checked(market, work=2, credit_risk_constraint=keep) for keep in (True, False))
    assert kept.proof.milp_proven
    assert kept.proof.lower_bound == pytest.approx(free.proof.lower_bound, rel=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_amounts_that_span_twelve_orders_of_magnitude(seed):
    size = np.repeat([1e12, 1e6, 1], 5)
    loans = random_market(seed, 15, density=1).network.matrix() * np.minimum(size, size[:, None])
    market = market_of(loans, loans.sum(axis=0) / 2)
    solution = checked(market, work=1)
    assert risk(market, solution) < 0.97 * debtrank(market).sum()
    assert solution.proof.optimality_gap < 0.05


def test_a_market_too_large_to_optimise_points_to_top():
    size = 2001
    market = Market(
        tuple(map(str, range(size))),
        np.ones(size),
        np.ones(size),
        Network.from_links(size, [0], [1], [1]),
    )
    with pytest.raises(MarketTooLargeError, match="top = N"):
        solve(market, SolveOptions())
