"""One run of the solver's annealing towards a plan, with a price on turnover.

The price rises while the flow uses more than the turnover, and falls while it uses less. So a step
is kept only if it buys as much as the turnover buys elsewhere.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.kernels.instructions import DEBTRANK, Goal, Step
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, cooled
from riskgap.benchmark.search.refining import judging_work, stride_of
from riskgap.policy.plans.candidates import FEWEST_BANKS, Candidates
from riskgap.policy.plans.turns import Turns
from riskgap.risk.arrays import Floats

SMALL_STEPS, LARGE_STEPS = (
    [step._replace(noise=step.noise / 4, link_charge=0, toll_noise=0.7) for step in steps]
    for steps in (tuning.REFINING, tuning.SHAPING)
)
ROAMING = [step._replace(toll_noise=2) for step in tuning.ROAMING]
LARGE_SHARE, LARGE_UNTIL = 0.2, 0.7  # of the strides, and of the run
HEAT, COOLING = 5, 60  # times the refining heat at first, and how many times colder at last
LATE = 0.2, 0.4  # each run counts a share between these of a loss that comes after a bank's turn

SLACK, LAST_SLACK = 0.25, 0.003  # by these shares the turnover may stray, at first and at last
SETTLED, FILLED = 0.85, 0.97  # of the run: the slack is gone, and what is left is used up
LEAST_PRICE = 1e-3  # of the risk, for moving every loan: no turnover is spent on nothing
# A changed loan is charged like this share of a bank's mean turnover, or of the least one given.
TRIFLE, LEAST_TURNOVER = 1 / 30, 0.04
MARGINS = 2e-4, 0.01  # under the actual DebtRank2, by how far its stand-in has just been off
FIRST_ERROR, LEAST_CHARGE, MOST_CHARGE = 1e-3, 0.01, 5
STEERING = 0.02, 0.5  # proposals feel a random share of that charge between these: its worth varies
FEWEST_STRIDES = 150  # in a run, so that the prices have time to settle


def anneal_plan(
    annealers: list[Annealer],
    start: Floats,
    budget: Budget,
    candidates: Candidates,
    turns: Turns,
    threads: Executor | None = None,
) -> None:
    """Offer flows to `candidates` on the way. Two annealers each take half of the lenders."""
    first, flow, due = annealers[0], start, 0.0
    reported, goal = first.problem.reported, first.objective.refining
    if goal.measure == DEBTRANK:
        goal = goal._replace(late=first.rng.uniform(*LATE))
    prices = _Prices(first, candidates)
    # A short run has no time to undo what heat does.
    warmth = HEAT * min(1, budget.length / first.pace.run) ** 0.5
    judged = 0.4 if first.pace.size <= tuning.SMALL else tuning.JUDGING
    while True:
        before, judging = budget.progress, 2 * judging_work(flow)
        ending = budget.left * WORK_PER_SECOND <= judging
        if ending or before >= due:
            prices.heed(candidates.offer(flow), flow)
        if ending:
            return
        if before >= due:
            turn = turns.later_of(flow)
            for annealer in annealers:
                annealer.follow(turn)
            budget.charge(judging)
            # Early flows are only a fallback, so they are judged less often.
            pause = max(1 / tuning.OFFERS, (budget.progress - before) / judged)
            due = budget.progress + pause * (2 if before < 0.6 else 0.5)
        change = float(np.abs(flow - reported).sum())
        steps, heated = _instructions(first, goal, warmth, budget.progress)
        heated = prices.charged(heated, change, budget.progress, len(annealers))
        stride = min(first.pace.stride(budget), WORK_PER_SECOND * budget.length / FEWEST_STRIDES)
        before = budget.progress
        flow = stride_of(annealers, flow, methodcaller("one_of", steps), heated, stride, threads)
        budget.charge(1.1 * stride + 3e5 + 40 * flow.size)
        prices.adjust(flow, budget.progress, budget.progress - before)


def _instructions(
    annealer: Annealer, goal: Goal, warmth: float, progress: float
) -> tuple[list[Step], Goal]:
    """The estimate is annealed; in a tiny market, the true figure after it."""
    pace, exact = annealer.pace, annealer.objective.exact
    heat = warmth * pace.refining_heat
    if exact and pace.size <= tuning.TINY and progress > 1 - tuning.ROAMED:
        cold = cooled(tuning.ROAMING_HEAT, heat / COOLING, min(1, progress / SETTLED))
        return [*ROAMING, SMALL_STEPS[-1]], exact._replace(temperature=cold)
    goal = goal._replace(temperature=cooled(heat, heat / COOLING, progress))
    if progress < LARGE_UNTIL and annealer.rng.random() < LARGE_SHARE:
        return LARGE_STEPS, goal
    return list(map(pace.refining_step, SMALL_STEPS)), goal


@dataclass
class _Prices:
    """What turnover and DebtRank2 cost, as shares of the actual risk."""

    annealer: Annealer
    candidates: Candidates
    turnover: float = 1.0  # for moving every loan
    debtrank2: float = 0.5  # for doubling it; nothing while it is far from its limit
    stand_in_limit: float = 0.0
    stand_in_unit: float = 0.0  # what the stand-in would be at the actual DebtRank2

    def charged(self, goal: Goal, change: float, progress: float, threads: int) -> Goal:
        problem, risk = self.annealer.problem, self.candidates.actual
        most = self.candidates.most_change
        whole = 2 * problem.reported.sum()
        price = self.turnover * risk / whole
        trifle = TRIFLE * max(most, LEAST_TURNOVER * whole) / max(problem.market.size, FEWEST_BANKS)
        room = most * (1 - LAST_SLACK + _slack(progress)) - change
        charge = self.debtrank2 * risk / self.stand_in_limit
        steering = np.exp(self.annealer.rng.uniform(*np.log(STEERING)))
        return goal._replace(
            turnover_price=price * (0.3 if progress > FILLED else 1),
            most_turnover=change + room / threads,
            change_charge=price * trifle,
            debtrank2_charge=charge,
            debtrank2_limit=self.stand_in_limit,
            debtrank2_price=steering * charge * (goal.measure == DEBTRANK),
        )

    def adjust(self, flow: Floats, progress: float, elapsed: float) -> None:
        """After a stride, which took the share `elapsed` of the run."""
        rate, annealer = min(0.02 + 30 * elapsed, 0.4), self.annealer
        used = np.abs(flow - annealer.problem.reported).sum() / self.candidates.most_change
        if progress <= FILLED:
            excess = np.clip((used - 1 + LAST_SLACK) / _slack(progress), -1, 1)
            self.turnover = max(self.turnover * np.exp(rate * excess), LEAST_PRICE)
        if self.debtrank2:
            # It rises faster than it falls, since only a flow under the limit is of any use.
            raised = np.exp(rate * (1 if self._stand_in(flow) > self.stand_in_limit else -0.4))
            self.debtrank2 = float(np.clip(self.debtrank2 * raised, LEAST_CHARGE, MOST_CHARGE))

    def heed(self, debtrank2: float, flow: Floats) -> None:
        """Set the stand-in's limit by the exact DebtRank2, as a multiple of the actual one."""
        unit = self._stand_in(flow) / debtrank2
        error = abs(self.stand_in_unit / unit - 1) if self.stand_in_unit else FIRST_ERROR
        margin = float(np.clip(error / 2, *MARGINS))
        self.stand_in_unit, self.stand_in_limit = unit, unit * (1 - margin)
        if debtrank2 > 1 - 2 * MARGINS[1]:
            self.debtrank2 = max(self.debtrank2, LEAST_CHARGE)
        elif self.debtrank2 <= LEAST_CHARGE:
            self.debtrank2 = 0.0

    def _stand_in(self, flow: Floats) -> float:
        self.annealer.flow = flow
        return self.annealer.debtrank2_stand_in()


def _slack(progress: float) -> float:
    return cooled(SLACK, LAST_SLACK, min(1, progress / SETTLED))
