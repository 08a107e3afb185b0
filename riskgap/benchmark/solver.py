"""The entry point: a market and options in, feasible networks and their proof out."""

import time
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from riskgap.benchmark.balance import carried_over
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.incumbents import Incumbents, Progress
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.moves import best_moves
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.relaxation import Relaxation
from riskgap.benchmark.search import Search
from riskgap.benchmark.solution import PROVEN, Proof, Solution, StopReason
from riskgap.benchmark.step import Goal
from riskgap.benchmark.walker import Walker
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank, figures
from riskgap.risk.network import Network

CLOSING_COST = 50  # measuring and analysing a solution takes about as long as this many DebtRanks


def solve(
    market: Market,
    options: SolveOptions,
    previous: Market | None = None,
    progress: Progress | None = None,
    started: float | None = None,
    actual: Figures | None = None,
) -> Solution:
    """`previous` is an earlier market wired as its benchmark, to start from.

    `actual` is the market's own figures, if known: they take seconds in a large market.
    """
    check_size(market)
    started = started or time.monotonic()
    if not len(market.network):
        return _without_loans(market)
    compile_kernels()
    # The first solve after an install compiles. That must not use up a short time limit.
    started = max(started, time.monotonic() - options.time_limit / 3)
    # Both cores are ours already, and threaded BLAS would not repeat to the last bit.
    with threadpool_limits(1), ThreadPoolExecutor(1, "riskgap-search") as threads:
        problem = Problem.of(market, options.credit_risk_constraint, options.exposure_limit)
        incumbents = Incumbents(problem, actual or figures(market), progress)
        search = Search(problem, incumbents, options.seed, threads)
        refining = options.method == "refined"
        warm = carried_over(problem, previous) if previous and refining else None
        budget = _budget(market, options, started)
        try:
            if refining:
                search.refined(budget, warm)
            else:
                search.paper(budget)
        finally:
            exhausted = budget.progress > 0.95
            budget.cancel()

    benchmark = problem.network(incumbents.benchmark if refining else incumbents.milp)
    least_peak = None
    if refining and options.objective == "debtrank2":
        benchmark = problem.network(incumbents.least_debtrank2[1])
    elif refining and debtrank(market.rewired(benchmark)).sum() > debtrank(market).sum():
        benchmark, least_peak = market.network, benchmark
    risk, impact = float(debtrank(market.rewired(benchmark)).sum()), incumbents.direct_impact
    # Rounding can leave a tight bound a hair above the network that meets it.
    lower_bound = min(search.prover.lower_bound, impact * (1 - 1e-12))
    debtrank_bound = max(lower_bound, min(search.prover.debtrank_bound, risk * (1 - 1e-12)))
    milp_proven = lower_bound >= impact * (1 - PROVEN)
    benchmark_proven = debtrank_bound >= risk * (1 - PROVEN)
    reason: StopReason = "work_limit" if budget.by_work else "time_limit"
    if benchmark_proven if refining else milp_proven:
        reason = "optimal"
    elif refining and search.converged and not exhausted:
        reason = "converged"
    proof = Proof(
        lower_bound=lower_bound,
        debtrank_bound=debtrank_bound,
        optimality_gap=1 - lower_bound / impact,
        milp_proven=milp_proven,
        maximum_proven=search.maximum_proven,
        benchmark_proven=benchmark_proven,
        stop_reason=reason,
        seconds=time.monotonic() - started,
        warm_started=warm is not None,
        settled=reason in ("optimal", "converged"),
    )
    milp, maximum = problem.network(incumbents.milp), problem.network(search.maximum)
    return Solution(benchmark, milp, maximum, proof, tuple(search.moves), least_peak)


@cache
def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load the hot loops from the cache on disk. If they must be compiled, `announce` it first."""
    if announce and not any(Path(__file__).parent.glob("__pycache__/walk.*.nbi")):
        announce()
    pair = Market(("a", "b"), np.ones(2), np.ones(2), Network.from_matrix([[0, 1], [1, 0]]))
    problem = Problem.of(pair)
    figures(pair)
    Walker(problem, np.random.default_rng(0)).value(Goal(0, 0))
    Relaxation(problem).root(Budget(1e-9, by_work=True))
    best_moves(problem, np.random.default_rng(0), Budget(1e-9, by_work=True))


def _budget(market: Market, options: SolveOptions, started: float) -> Budget:
    """The limit, less the time already spent and that needed to measure the results."""
    if options.work_limit is not None:
        return Budget(options.work_limit, by_work=True)
    one_debtrank = min(timeit.repeat(lambda: debtrank(market), number=1, repeat=2))
    overhead = time.monotonic() - started + CLOSING_COST * one_debtrank
    return Budget(max(0.99 * options.time_limit - overhead, 0.3 * options.time_limit))


def _without_loans(market: Market) -> Solution:
    proof = Proof(
        lower_bound=0,
        debtrank_bound=0,
        optimality_gap=0,
        milp_proven=True,
        maximum_proven=True,
        benchmark_proven=True,
        stop_reason="optimal",
        seconds=0,
        warm_started=False,
        settled=True,
    )
    return Solution(market.network, market.network, market.network, proof)
