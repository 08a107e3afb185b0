"""Stand-ins for the search, for tests of what is done with an answer that they must know."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from riskgap.assessment.improvement import Improvement
from riskgap.assessment.period import measure_period, with_solution
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Proof, Solution
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.simulation import as_reports
from riskgap.risk.measures import Figures
from tests.support.markets import Q4, market_of

SIZE = 8


def rings(length, equity=1.0, tiny=0.0):
    """Eight like banks, each lending 1 to the next in rings of `length`.

    With an equity of 1 a default wipes out its ring, so the market's DebtRank is `length - 1`.
    `tiny` loans between all banks stop that after two rounds, and leave the peak as it is.
    """
    loans = np.kron(np.eye(SIZE // length), np.roll(np.eye(length), 1, axis=1))
    loans = (1 - (SIZE - 1) * tiny) * loans + tiny * (1 - np.eye(SIZE))
    return market_of(loans, [equity] * SIZE, [10] * SIZE)


def measured(market):
    return measure_period(prepare_period(as_reports(market, Q4), None, Policy()))


def solution_of(market, benchmark, moves=(), **claims):
    """With a proof that claims nothing, unless `claims` do."""
    proof = {"lower_bound": 0, "debtrank_bound": 0, "optimality_gap": 1, "seconds": 1}
    proof |= {f"{name}_proven": False for name in ("milp", "maximum", "benchmark")}
    proof |= {"stop_reason": "time_limit", "warm_started": False, "settled": True}
    actual = market.network
    return Solution(benchmark, actual, actual, Proof(**proof | claims), moves)


def assessed(market, benchmark, options=(), **more):
    solution = solution_of(market, benchmark.network, **more)
    return with_solution(measured(market), SolveOptions(**dict(options)), solution)


def keeps_the_actual_network(task, _cancelled):
    market = task.measured.input.market
    return with_solution(task.measured, task.options, solution_of(market, market.network))


def is_cut_short(task, _cancelled):
    market = task.measured.input.market
    found = solution_of(market, market.network, cut_short=True, settled=False)
    return with_solution(task.measured, task.options, found)


def finds_rings(length, **claims):
    """For a market of `rings`."""

    def solve(task, _cancelled):
        found = solution_of(task.measured.input.market, rings(length).network, **claims)
        return with_solution(task.measured, task.options, found)

    return solve


def finds_ratios(ratios, **claims):
    """Gives each period that gap ratio in every measure. No network stands behind the figures."""

    def solve(task, _cancelled):
        market, left = task.measured.input.market, 1 - ratios[task.measured.input.period]
        found = solution_of(market, market.network, **claims)
        solved = with_solution(task.measured, task.options, found)
        scaled = Figures(*(left * by_bank for by_bank in vars(solved.figures["actual"]).values()))
        return replace(
            solved,
            figures={**solved.figures, "benchmark": scaled},
            peaks={**solved.peaks, "benchmark": left * solved.peaks["actual"]},
        )

    return solve


def improves(solve):
    """One round, which finds what the stand-in `solve` does, and then has nothing more to gain."""

    def improve(task, cancelled):
        solved = task.solved
        found = solve(SimpleNamespace(measured=solved, options=solved.options), cancelled)
        better = found if found.gap > solved.gap + 1e-9 else None
        return Improvement(better, b"memory", 1, finished=True)

    return improve


def finds_by_input(task, cancelled, gain=0):
    """A gap ratio that is the lending over the equity, and half that under an exposure limit."""
    market = task.measured.input.market
    ratio = min(market.network.volume / market.equity.sum(), 0.99)
    ratio /= 2 if task.options.exposure_limit else 1
    return finds_ratios({task.measured.input.period: ratio + gain})(task, cancelled)


SPREAD = rings(SIZE, tiny=1 / (SIZE - 1))  # each bank lends alike to all: within the limits
