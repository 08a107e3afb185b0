"""The entry point for plans: a market and some turnovers in, a plan for each out."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from riskgap.benchmark.budget import Budget, cancelling
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.incumbents import Progress
from riskgap.benchmark.search.moves import best_moves
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.benchmark.solution import StopReason
from riskgap.benchmark.solver import budget_for, compile_kernels, searching
from riskgap.errors import InputError
from riskgap.policy.plans.annealing import anneal_plan
from riskgap.policy.plans.candidates import Candidates
from riskgap.policy.plans.plan import TURNOVERS, Plan
from riskgap.policy.plans.turns import Turns
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import figures

MOVES = 0.08  # of the time
LEAST_RUN, RUNS = 0.15, 5  # one annealing takes these seconds of work, and this many of `Pace.run`
TOGETHER = 120  # banks, above which both threads work on one flow
STALLED = 1e-3  # an annealing that gains less than this share has gained nothing
SMALL_PATIENCE = 4  # in a small market, where luck counts for more, so many in a row end a search


def find_plans(
    market: Market,
    turnovers: Iterable[float] = TURNOVERS,
    options: SolveOptions | None = None,
    progress: Progress | None = None,
    called_off: Callable[[], bool] | None = None,
) -> list[Plan]:
    """The plan of least risk found for each turnover, in rising order. The risk never rises.

    `options` gives the objective, the limits, the seed, and one time or work limit for all the
    plans. `progress` hears the seconds spent and the least risk so far. Once `called_off()` is
    true, the search ends with the best that it has.
    """
    options, shares = options or SolveOptions(), _checked(market, turnovers)
    if not len(market.network):
        return [Plan(market, options, share, market.network, "optimal") for share in shares]
    compile_kernels()
    started = time.monotonic()
    with searching(market, options.limited(), figures(market)) as (pair, _):
        candidates = Candidates(pair.annealers[0].problem, options, progress)
        budget = budget_for(market, options, started)
        try:
            with cancelling(budget, called_off):
                return list(_curve(pair, candidates, shares, budget))
        finally:
            budget.cancel()


def _curve(
    pair: ThreadPair, candidates: Candidates, shares: list[float], budget: Budget
) -> Iterator[Plan]:
    first = pair.annealers[0]
    limit: StopReason = "work_limit" if budget.by_work else "time_limit"
    turns, patience = Turns(first.problem), SMALL_PATIENCE if first.pace.evolves else 1
    assert first.problem.limits
    # The moves keep every rule at each step, so even a very short search has something to offer.
    _, moved = best_moves(first, first.problem.limits, budget.part(MOVES, first.pace.per_moves / 2))
    spare = False
    for done, share in enumerate(shares):
        own = budget.part(1 / (len(shares) - done))
        candidates.allow(share)
        candidates.offer(moved)
        converged = _search(pair, candidates, turns, own, 1 if spare else patience)
        plan = replace(candidates.best(), stop_reason="converged" if converged else limit)
        spare = converged and plan.turnover < share / 2  # so more of it will hardly help
        yield plan


def _search(
    pair: ThreadPair, candidates: Candidates, turns: Turns, budget: Budget, patience: int
) -> bool:
    """Anneal from the best flow and afresh. True if `patience` runs in a row were in vain."""
    first, fruitless, shortest = pair.annealers[0], 0, 0.0
    effort = LEAST_RUN + RUNS * first.pace.run

    def alone(annealer: Annealer, start: Floats, share: Budget) -> None:
        anneal_plan([annealer], start, share, candidates, turns)

    while budget.left > shortest and fruitless < patience:
        (before, best), left, run = candidates.leader, budget.left, budget.part(1, effort)
        if first.pace.size > TOGETHER:
            anneal_plan(pair.annealers, best, run, candidates, turns, pair.threads)
        else:
            pair.each(alone, [best, first.problem.reported], run)
        if run.worked < 0.8 * effort:
            return False
        shortest = (left - budget.left) / 4
        gained = candidates.leader[0] < before * (1 - STALLED)
        fruitless = 0 if gained else fruitless + 1
    return fruitless == patience


def _checked(market: Market, turnovers: Iterable[float]) -> list[float]:
    shares = sorted(set(map(float, turnovers)))
    if not shares:
        raise InputError("turnover: give at least one")
    for share in shares:
        if not 0 < share <= 1:
            raise InputError(
                f"turnover is {share:g}, but must be a share above 0 and at most 1, as 0.05 for 5%"
            )
    if market.listed is not None and not len(market.listed):
        raise InputError("every loan of this market is estimated, and a plan changes none of those")
    check_size(market)
    return shares
