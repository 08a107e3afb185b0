"""The entry point: a market and options in, feasible networks and their proof out."""

import time
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from riskgap.benchmark.balance import carried_over
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.exact.relaxation import Relaxation
from riskgap.benchmark.kernels.compilation import announcing_compilation
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import LARGE_EXPOSURE, SolveOptions
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.incumbents import Incumbents, Progress
from riskgap.benchmark.search.moves import best_moves
from riskgap.benchmark.search.objectives import LeastPeak, objective_named
from riskgap.benchmark.search.stages import Search
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.benchmark.solution import PROVEN, Proof, Solution, StopReason
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank, debtrank2, figures
from riskgap.risk.network import Network
from riskgap.risk.propagation import compile_failure_rounds

# Measuring and analysing a solution takes about as long as this many DebtRanks.
CLOSING_COST = {"debtrank": 150, "debtrank2": 300}
CONFIRMING = 0.3  # seconds, for the check of the benchmark at every cut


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
    if not len(market.network):
        return _without_loans(market)
    elapsed = time.monotonic() - started if started else 0.0
    compile_kernels()
    started = time.monotonic() - elapsed  # compiling is not charged to the search
    actual, refining = actual or figures(market), options.method == "refined"
    # Both cores are ours already, and threaded BLAS would not repeat to the last bit.
    with threadpool_limits(1), ThreadPoolExecutor(1, "riskgap-search") as threads:
        problem = Problem.of(market, options.credit_risk_constraint, options.exposure_limit)
        objective = objective_named(options.objective, market, actual)
        incumbents = Incumbents(problem, objective, progress)
        pair = ThreadPair(problem, objective, options.seed, threads)
        search = Search(pair, incumbents, options.move_limit)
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

    milp, maximum = problem.network(incumbents.milp), problem.network(search.maximum)
    if refining:
        least_risk, benchmark = incumbents.safest()
    else:
        measure = debtrank2 if options.objective == "debtrank2" else debtrank
        least_risk, benchmark = float(measure(market.rewired(milp)).sum()), milp
    least_peak = None
    own_debtrank = float(debtrank(market.rewired(benchmark)).sum())
    seeks_peak = refining and options.objective == "debtrank"
    if seeks_peak and benchmark != market.network and own_debtrank >= actual.debtrank.sum():
        benchmark, least_peak, own_debtrank = market.network, benchmark, actual.debtrank.sum()
    # Rounding can leave a tight bound a hair above the network that meets it.
    impact = incumbents.direct_impact
    lower_bound = min(search.prover.lower_bound, impact * (1 - 1e-12))
    debtrank_bound = max(lower_bound, min(search.prover.debtrank_bound, own_debtrank * (1 - 1e-12)))
    milp_proven = lower_bound >= impact * (1 - PROVEN)
    benchmark_proven = debtrank_bound >= least_risk * (1 - PROVEN)
    reason: StopReason = "work_limit" if budget.by_work else "time_limit"
    if benchmark_proven if refining else milp_proven:
        reason = "optimal"
    elif search.converged and not exhausted:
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
        settled=reason == "optimal" or search.settled,
    )
    return Solution(benchmark, milp, maximum, proof, tuple(search.moves), least_peak)


def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load the hot loops from the cache on disk. If they must be compiled, `announce` it first."""
    with announcing_compilation(announce):
        _run_every_kernel()


@cache
def _run_every_kernel() -> None:
    pair = Market(("a", "b"), np.ones(2), np.ones(2), Network.from_matrix([[0, 1], [1, 0]]))
    compile_failure_rounds()
    problem, rng = Problem.of(pair), np.random.default_rng(0)
    annealer = Annealer(problem, LeastPeak(pair, figures(pair)), rng)
    gather(annealer, problem.reported, Budget(1e-9, by_work=True))
    Relaxation(problem).root(Budget(1e-9, by_work=True))
    best_moves(annealer, LARGE_EXPOSURE, Budget(1e-9, by_work=True))


def _budget(market: Market, options: SolveOptions, started: float) -> Budget:
    """The limit, less the time already spent and that needed to measure the results."""
    if options.work_limit is not None:
        return Budget(options.work_limit, by_work=True)
    one_debtrank = min(timeit.repeat(lambda: debtrank(market), number=1, repeat=2))
    overhead = time.monotonic() - started + CLOSING_COST[options.objective] * one_debtrank
    overhead += CONFIRMING * (options.objective == "debtrank")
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
