from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import solve
from riskgap.cli.monitor.demo import simulated_reports
from riskgap.errors import MarketTooLargeError
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.simulation import simulated_market
from riskgap.risk.feasibility import faults
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, debtrank2, direct_impact
from riskgap.risk.network import Network
from riskgap.risk.peak import debtrank_at_worst_cut, peak_debtrank
from tests.support.markets import market_of, markets, random_market
from tests.support.search import every_network


def checked(market, work=0.2, previous=None, **options):
    """Solve, and check all that holds of every solution."""
    options = SolveOptions(work_limit=work, **options)
    solution = solve(market, options, previous)
    for network in solution.networks.values():
        assert options.faults(market, network) == []
    benchmark, proof = market.rewired(solution.benchmark), solution.proof
    least, most = (
        direct_impact(market.rewired(n)).sum() for n in (solution.milp, solution.maximum)
    )
    assert proof.lower_bound <= least <= direct_impact(market).sum() + 1e-12 <= most + 2e-12
    assert proof.lower_bound <= proof.debtrank_bound <= debtrank(benchmark).sum()
    if options.method == "refined" and options.objective == "debtrank2":
        assert debtrank2(benchmark).sum() <= debtrank2(market).sum()
    elif options.method == "refined":
        for known in (market, market.rewired(solution.milp)):
            assert peak_debtrank(benchmark) <= peak_debtrank(known) * (1 + 1e-6)
        assert debtrank_at_worst_cut(benchmark) <= debtrank_at_worst_cut(market)
    return solution


def with_tiny_loans(market):
    tiny = 1e-7 * market.equity * (1 - np.eye(market.size))
    return market_of(market.network.matrix() + tiny, market.equity, market.credit_risk)


def risk(market, solution):
    return peak_debtrank(market.rewired(solution.benchmark))


@settings(max_examples=25)
@given(markets, st.booleans(), st.sampled_from([None, None, 0.25]))
def test_the_benchmark_is_feasible_and_behind_no_known_network_on_random_markets(
    market, keep, limit
):
    checked(market, 0.1, credit_risk_constraint=keep, exposure_limit=limit)


@pytest.mark.parametrize(("seed", "leverage"), [(0, 0.3), (1, 0.9), (2, 2), (3, 4)])
def test_in_four_banks_both_objectives_reach_the_enumerated_optimum(seed, leverage):
    market = random_market(seed, size=4, density=1, leverage=leverage)
    networks = list(every_network(market, steps=5))
    least = min(map(debtrank_at_worst_cut, networks))
    assert least < 0.99 * peak_debtrank(market)
    assert debtrank_at_worst_cut(market.rewired(checked(market, work=1).benchmark)) <= 1.003 * least

    found = market.rewired(checked(market, objective="debtrank2").benchmark)
    assert debtrank2(found).sum() <= 1.001 * min(debtrank2(one).sum() for one in networks)


def test_debtrank2_falls_by_far_more_when_it_is_the_objective():
    market = simulated_market(30, seed=1)
    lowered, incidental = (
        debtrank2(market.rewired(checked(market, 0.7, objective=objective).benchmark)).sum()
        for objective in ("debtrank2", "debtrank")
    )
    assert lowered < min(0.5 * debtrank2(market).sum(), 0.8 * incidental)


@pytest.mark.parametrize("limit", [None, 0.4])
def test_debtrank2_is_lowered_within_layers_and_the_exposure_limit(limit):
    market = random_market(1, size=8, leverage=0.7, layers=(3,))
    solution = checked(market, 0.3, objective="debtrank2", exposure_limit=limit)
    assert debtrank2(market.rewired(solution.benchmark)).sum() < 0.9 * debtrank2(market).sum()


def test_tiny_loans_lower_the_actual_debtrank_but_leave_the_peak_gap():
    plain = random_market(2, size=14, density=0.25, leverage=2)
    dusty = with_tiny_loans(plain)
    assert debtrank(dusty).sum() < 0.75 * debtrank(plain).sum()
    solutions = [(market, checked(market, work=1)) for market in (plain, dusty)]
    before, after = (1 - risk(*solved) / peak_debtrank(solved[0]) for solved in solutions)
    assert before > 0.2
    assert after == pytest.approx(before, abs=0.02)


def test_the_peak_falls_within_the_limits_where_tiny_loans_hold_debtrank_down():
    market = with_tiny_loans(random_market(2, size=14, density=0.25, leverage=2))
    solution = checked(market, work=0.5, exposure_limit=0.25)
    assert risk(market, solution) < 0.97 * peak_debtrank(market)


def test_an_easy_market_settles_long_before_its_limit_and_a_starved_one_says_that_it_has_not():
    easy = checked(simulated_market(12, 2, 0.1), work=1e4).proof
    assert (easy.settled, easy.stop_reason) == (True, "converged")
    starved = checked(simulated_market(40, seed=2), work=0.3).proof
    assert (starved.settled, starved.stop_reason) == (False, "work_limit")


def test_it_finds_the_ring_that_is_best_when_credit_risk_is_free():
    # Each bank lends 9 of its equity of 1, so any loan wipes it out: the fewest links are best.
    market = market_of(3 * (1 - np.eye(4)), equity=[1] * 4)
    solution = checked(market, credit_risk_constraint=False)
    assert risk(market, solution) == pytest.approx(1)  # two pairs, against 3 when all are linked
    assert solution.proof.benchmark_proven
    assert solution.proof.stop_reason == "optimal"


def test_the_refinement_beats_the_milp_and_the_actual_by_far():
    market = simulated_market(30, seed=1)
    solution = checked(market, work=1)
    # So short a search leaves its own MILP unsolved, and may fill that place with the benchmark.
    paper = checked(market, work=1, method="paper")
    assert risk(market, solution) < 0.75 * peak_debtrank(market)
    assert risk(market, solution) < 0.7 * peak_debtrank(market.rewired(paper.milp))
    assert not solution.proof.benchmark_proven
    assert solution.proof.stop_reason == "work_limit"


def test_short_searches_of_the_demos_hardest_quarter_agree():
    reports = simulated_reports(date(2025, 1, 1))["demo"]
    market = prepare_period(reports, date(2023, 6, 30), Policy()).market
    peaks = [risk(market, checked(market, work=0.5, seed=seed)) for seed in range(4)]
    assert max(peaks) < 1.03 * min(peaks) < 0.8 * peak_debtrank(market)


def test_with_the_papers_method_the_benchmark_is_the_milp():
    solution = checked(random_market(4, leverage=3), work=2, method="paper")
    assert solution.benchmark == solution.milp
    assert solution.proof.milp_proven


def test_a_run_limited_by_work_repeats_exactly():
    market = simulated_market(30, seed=2)
    first, again, other = (checked(market, work=0.3, seed=seed) for seed in (5, 5, 6))
    assert (first.networks, first.moves) == (again.networks, again.moves)
    assert first.benchmark != other.benchmark


def test_a_search_with_no_time_says_so_unless_a_neighbours_benchmark_fits():
    market = simulated_market(40, seed=3)
    hurried = checked(market, work=1e-12)
    assert (hurried.benchmark, hurried.proof.cut_short) == (market.network, True)
    neighbour = market.rewired(checked(market).benchmark)
    helped = checked(market, work=1e-12, previous=neighbour)
    assert risk(market, helped) <= peak_debtrank(neighbour) * (1 + 1e-6)
    assert not helped.proof.cut_short


@pytest.mark.parametrize("seed", range(6))
def test_a_short_search_of_a_small_dense_market_finds_a_benchmark(seed):
    market = random_market(seed, size=13, density=1, leverage=4)
    assert risk(market, checked(market, work=0.1)) < 0.9 * peak_debtrank(market)


def test_a_market_that_cannot_be_improved_gets_its_zero_from_a_short_search():
    market = market_of([[0, 1, 2], [3, 0, 1], [2, 5, 0]], [1, 2, 3])
    solution = checked(market, work=0.02)
    assert (solution.benchmark, solution.proof.cut_short) == (market.network, False)


def test_with_no_time_the_papers_method_returns_a_feasible_network_and_claims_no_proof():
    market = simulated_market(40, seed=3)
    solution = solve(market, SolveOptions(time_limit=1e-3, method="paper"))
    assert faults(market, solution.benchmark) == []
    assert (solution.proof.milp_proven, solution.proof.stop_reason) == (False, "time_limit")
    assert solution.proof.lower_bound > 0


def test_layers_keep_their_own_totals():
    market = random_market(1, size=8, layers=(3,))
    assert risk(market, checked(market, work=0.5)) < 0.95 * peak_debtrank(market)
    assert risk(market, checked(market, work=0.5, exposure_limit=0.4)) < peak_debtrank(market)


def test_a_warm_start_survives_noise_and_banks_that_enter_and_leave():
    market, rng = simulated_market(30, seed=4), np.random.default_rng(0)
    earlier = market.rewired(checked(market, work=1).benchmark)
    noisy = market.network.matrix() * rng.normal(1, 0.01, (30, 30))
    later = market.rewired(Network.from_matrix(noisy))
    warm = checked(later, work=0.2, previous=earlier)
    assert warm.proof.warm_started
    assert risk(later, warm) == pytest.approx(peak_debtrank(earlier), rel=0.03)

    renamed = replace(later, banks=(*later.banks[:-2], "X1", "X2"))
    moved = checked(renamed, work=0.3, previous=earlier)
    assert moved.proof.warm_started
    assert risk(renamed, moved) < 1.1 * peak_debtrank(earlier)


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
    solution = checked(market, work=10)
    assert solution.benchmark == market.network
    assert solution.proof.milp_proven
    assert solution.proof.stop_reason in ("optimal", "converged")


def test_banks_that_only_lend_or_only_borrow():
    loans = random_market(6, size=8, density=1).network.matrix()
    loans[:2], loans[:, -2:] = 0, 0
    market = market_of(loans, np.full(8, 4.0))
    assert risk(market, checked(market)) < 0.95 * peak_debtrank(market)


def test_equal_credit_risk_everywhere_is_no_constraint():
    market = replace(random_market(7, leverage=3), credit_risk=np.full(6, 12.3))
    kept, free = (
        checked(market, 2, method="paper", credit_risk_constraint=keep) for keep in (True, False)
    )
    assert kept.proof.milp_proven
    assert kept.proof.lower_bound == pytest.approx(free.proof.lower_bound, rel=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_amounts_that_span_twelve_orders_of_magnitude(seed):
    size = np.repeat([1e12, 1e6, 1], 5)
    loans = random_market(seed, 15, density=1).network.matrix() * np.minimum(size, size[:, None])
    market = market_of(loans, loans.sum(axis=0) / 2)
    solution = checked(market, work=1)
    assert risk(market, solution) < 0.97 * peak_debtrank(market)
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
