"""The entry point: a market and options in, feasible networks and their proof out."""

import time
import timeit
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial

import numpy as np
from threadpoolctl import threadpool_limits

from riskgap.benchmark.balance import carried_over
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.conclusion import Found, conclude
from riskgap.benchmark.exact.relaxation import Relaxation
from riskgap.benchmark.kernels.compilation import announcing_compilation
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.evolution import Evolution
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.incumbents import Incumbents, Progress
from riskgap.benchmark.search.moves import best_moves
from riskgap.benchmark.search.objectives import objective_named
from riskgap.benchmark.search.strategies.choice import strategies
from riskgap.benchmark.search.strategies.strategy import Search
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.benchmark.solution import Move, Proof, Solution, StopReason
from riskgap.risk.limits import Limits
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank, figures
from riskgap.risk.network import Network
from riskgap.risk.propagation import compile_failure_rounds

# Measuring and analysing a solution takes about as long as this many DebtRanks.
CLOSING_COST = {"debtrank": 150, "debtrank2": 300}
RANKING = 0.3  # seconds, for measuring the best networks at every cut, from 70 banks up


def solve(
    market: Market,
    options: SolveOptions,
    previous: Market | None = None,
    progress: Progress | None = None,
    started: float | None = None,
    actual: Figures | None = None,
    track: bool = False,
) -> Solution:
    """Find a market's benchmark, with its bounds and moves.

    Args:
        market: The banks and their actual loans.
        options: What is asked, and how long to look.
        previous: An earlier market with its benchmark as its network, to start from.
        progress: Hears the seconds spent, and the least risk so far.
        started: When the time limit began, on the monotonic clock. By default, now.
        actual: The market's own figures, if known: they take seconds in a large market.
        track: Only search briefly from `previous`, unless that cannot be fitted or gains nothing.
    """
    check_size(market)
    if not len(market.network):
        return _without_loans(market)
    elapsed = time.monotonic() - started if started else 0.0
    compile_kernels()
    started = time.monotonic() - elapsed  # compiling is not charged to the search
    actual, refining = actual or figures(market), options.method == "refined"
    with searching(market, options, actual, progress) as (pair, incumbents):
        problem, search = pair.annealers[0].problem, Search(pair, incumbents, options.limits)
        warm = carried_over(problem, previous) if previous and refining else None
        budget, pace = budget_for(market, options, started), pair.annealers[0].pace
        try:
            for strategy in strategies(search, budget, refining, track and warm is not None):
                strategy(search, warm).run(budget)
        finally:
            exhausted = budget.progress > 0.95
            budget.cancel()
    limit: StopReason = "work_limit" if budget.by_work else "time_limit"
    known = [] if warm is None else [warm]
    least_risk, safest = incumbents.safest(*known) if refining else (np.inf, market.network)
    # A search that is long enough meets a safer network than the actual one, if there is any.
    in_vain = refining and safest == market.network and budget.worked >= pace.telling
    if search.is_tracked:
        limit, in_vain = "work_limit", False
    found = Found(
        search="tracked" if search.is_tracked else "full",
        safest=safest,
        least_risk=least_risk,
        milp=problem.network(incumbents.milp),
        maximum=problem.network(search.maximum),
        maximum_proven=search.maximum_proven,
        lower_bound=search.prover.lower_bound,
        debtrank_bound=search.prover.debtrank_bound,
        moves=tuple(search.moves),
        stop_reason="converged" if in_vain or (search.converged and not exhausted) else limit,
        settled=in_vain or search.settled,
        warm_started=warm is not None,
        seconds=time.monotonic() - started,
    )
    return conclude(market, options, found)


def find_moves(market: Market, options: SolveOptions, actual: Figures) -> tuple[Move, ...]:
    """Only the moves, with about the effort that a solve gives them."""
    if not len(market.network):
        return ()
    compile_kernels()
    with searching(market, options, actual) as (pair, _):
        annealer, budget = pair.annealers[0], budget_for(market, options, time.monotonic())
        share = budget.part(tuning.SHAPES * tuning.MOVES, annealer.pace.per_moves)
        return tuple(best_moves(annealer, options.limits, share)[0])


@contextmanager
def searching(
    market: Market,
    options: SolveOptions,
    actual: Figures,
    progress: Progress | None = None,
    stream: int = 0,
) -> Iterator[tuple[ThreadPair, Incumbents]]:
    """The two threads of a search. Each `stream` draws other random numbers from the seed."""
    # Both cores are ours already, and threaded BLAS would not repeat to the last bit.
    with threadpool_limits(1), ThreadPoolExecutor(1, "riskgap-search") as threads:
        problem = Problem.of(market, options.credit_risk_constraint, options.benchmark_limits)
        objective = objective_named(options.objective, market, actual)
        pair = ThreadPair(problem, objective, [options.seed, stream], threads)
        yield pair, Incumbents(problem, objective, progress)


def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load the hot loops from the cache on disk. If they must be compiled, `announce` it first."""
    with announcing_compilation(announce):
        _run_every_kernel()


@cache
def _run_every_kernel() -> None:
    market = Market(("a", "b"), np.ones(2), np.ones(2), Network.from_matrix([[0, 1], [1, 0]]))
    compile_failure_rounds()
    instant = partial(Budget, 1e-9, by_work=True)
    with searching(market, SolveOptions(), figures(market)) as (pair, incumbents):
        annealer = pair.annealers[0]
        gather(annealer, annealer.problem.reported, instant())
        Relaxation(annealer.problem).root(instant())
        Evolution(pair, incumbents).ranked(annealer, [annealer.problem.reported] * 2, instant())
        best_moves(annealer, Limits(), instant())
        annealer.debtrank2_stand_in()


def budget_for(market: Market, options: SolveOptions, started: float) -> Budget:
    if options.work_limit is not None:
        return Budget(options.work_limit, by_work=True)
    return Budget(seconds_to_search(market, options, options.time_limit, started))


def seconds_to_search(market: Market, options: SolveOptions, limit: float, started: float) -> float:
    """The limit, less the time already spent and that needed to measure the results."""
    one_debtrank = min(timeit.repeat(lambda: debtrank(market), number=1, repeat=2))
    overhead = time.monotonic() - started + CLOSING_COST[options.objective] * one_debtrank
    if options.objective == "debtrank":
        overhead += RANKING * min(1, market.size / 70) ** 2
    return max(0.99 * limit - overhead, 0.3 * limit)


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
