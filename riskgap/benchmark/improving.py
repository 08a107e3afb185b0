"""One round of further work on a solved market: on its benchmark, or on its bounds."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from riskgap.benchmark.budget import Budget, cancelling
from riskgap.benchmark.conclusion import Found, conclude
from riskgap.benchmark.exact.further_proof import FurtherProof
from riskgap.benchmark.exact.prover import Prover
from riskgap.benchmark.memory import Memory
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.further import Winners, search_further
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.refining import Refined
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.benchmark.solution import Proof, Solution
from riskgap.benchmark.solver import compile_kernels, searching, seconds_to_search
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures

# A smaller gain is not worth another assessment. A network that falls short waits in the memory.
SAFER, TIGHTER = 0.001, 0.002


@dataclass(frozen=True)
class Round:
    better: Solution | None
    memory: Memory
    finished: bool


def improve(
    market: Market,
    options: SolveOptions,
    solution: Solution,
    actual: Figures,
    memory: Memory,
    seconds: float,
    called_off: Callable[[], bool],
) -> Round:
    """Work on `solution` for one round, of at most `seconds`, or until `called_off()` is true.

    `actual` are the market's own figures, and `memory` is what the round before handed on.
    """
    if solution.proof.stop_reason == "optimal" or called_off():
        return Round(None, memory, finished=solution.proof.stop_reason == "optimal")
    compile_kernels()
    started, refining = time.monotonic(), options.method == "refined"
    with searching(market, options, actual, stream=memory.rounds + 1) as (pair, incumbents):
        before = _as_found(solution, pair, incumbents)
        pace = pair.annealers[0].pace
        searches = refining and memory.fruitless_searches < tuning.FRUITLESS_SEARCHES
        proves = not memory.proof_stalled and (not searches or memory.proof_is_due)
        wanted = pace.further_proof * 2**memory.proofs if proves else pace.further_search
        budget = Budget(min(wanted, seconds_to_search(market, options, seconds, started)))
        with cancelling(budget, called_off):
            if proves:
                found = _proven_further(before, pair, incumbents, budget)
            else:
                found, memory = _searched_further(before, pair, incumbents, memory, budget)
    spent = memory.seconds + time.monotonic() - started
    found = replace(found, seconds=solution.proof.seconds + spent)
    after = conclude(market, options, found)
    gains = found.safest != before.safest or _proves_more(after.proof, solution.proof)
    memory = replace(memory, rounds=memory.rounds + 1, seconds=0 if gains else spent)
    if not called_off():  # or the round says nothing of what more time would gain
        memory = memory.after_proof(gains) if proves else memory.after_search(gains)
    searched_out = not refining or memory.fruitless_searches >= tuning.FRUITLESS_SEARCHES
    finished = after.proof.stop_reason == "optimal" or (searched_out and memory.proof_stalled)
    return Round(after if gains else None, memory, finished)


def _as_found(solution: Solution, pair: ThreadPair, incumbents: Incumbents) -> Found:
    problem, objective = pair.annealers[0].problem, pair.annealers[0].objective
    incumbents.offer_milp(problem.flow(solution.milp))
    return Found.of(solution, objective.score(problem.market.rewired(solution.benchmark)).risk)


def _searched_further(
    before: Found, pair: ThreadPair, incumbents: Incumbents, memory: Memory, budget: Budget
) -> tuple[Found, Memory]:
    problem = pair.annealers[0].problem
    start = problem.flow(before.safest if memory.safest is None else memory.safest)
    best = Refined(incumbents.offer(start), start)
    winners = Winners(memory.winners)
    settled = search_further(pair, incumbents, best, winners, budget)
    risk, safest = incumbents.safest(problem.flow(before.safest))
    memory = replace(memory, winners=winners.networks)
    if risk < before.least_risk * (1 - SAFER):
        milp = problem.network(incumbents.milp)
        found = replace(before, safest=safest, least_risk=risk, milp=milp, warm_started=True)
        settled = settled and not budget.cancelled
        return replace(found, stop_reason="time_limit", settled=settled), replace(
            memory, safest=None
        )
    return before, replace(memory, safest=safest) if risk < before.least_risk else memory


def _proven_further(
    before: Found, pair: ThreadPair, incumbents: Incumbents, budget: Budget
) -> Found:
    annealer = pair.annealers[1]
    problem = annealer.problem
    prover = Prover(problem, partial(gather, annealer), incumbents.offer_milp, annealer.rng)
    prover.consider(incumbents.milp)
    prover.lower_bound = max(prover.lower_bound, before.lower_bound)
    proof = FurtherProof(problem, prover, before.maximum_proven)
    proof.run(budget)
    found = replace(
        before,
        milp=problem.network(incumbents.milp),
        lower_bound=prover.lower_bound,
        debtrank_bound=max(before.debtrank_bound, prover.debtrank_bound, proof.debtrank_bound),
    )
    if proof.maximum and proof.maximum[1]:
        return replace(found, maximum=problem.network(proof.maximum[0]), maximum_proven=True)
    return found


def _proves_more(after: Proof, before: Proof) -> bool:
    return (
        after.debtrank_bound > before.debtrank_bound * (1 + TIGHTER)
        or after.optimality_gap < before.optimality_gap - TIGHTER
        or after.milp_proven > before.milp_proven
        or after.maximum_proven > before.maximum_proven
        or after.benchmark_proven > before.benchmark_proven
    )
