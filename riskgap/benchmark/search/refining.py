"""Annealing with small blocks on all rounds, which settles the small links."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.kernels.instructions import DIRECT_IMPACT, Goal, Step
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, cooled
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.objectives import Verdict
from riskgap.risk.arrays import Floats, Mask
from riskgap.risk.peak import DEBTRANK2_MARGIN


@dataclass(frozen=True, order=True)
class Refined:
    risk: float  # infinite if the flow breaks the rule
    flow: Floats = field(compare=False)
    # Its risk all the same, so that a last refinement mends the most promising of such flows.
    promise: float = 0.0


def refine(
    annealers: list[Annealer],
    start: Floats,
    budget: Budget,
    incumbents: Incumbents,
    vigour: float,
    threads: Executor | None = None,
    last_chance: bool = False,
) -> Refined:
    """Lower the objective, offering flows on the way. Returns the least admissible one, if any.

    On its `last_chance` to admit anything, a search puts the rule first from the start.
    """
    first = annealers[0]
    wary = first.stand_in_trust < tuning.WARY
    flow, goal = start, first.objective.refining
    best, best_flow, due, strikes = Verdict(np.inf), first.problem.reported, 0.0, 0
    while True:
        judging = judging_work(flow)
        ending = budget.left * WORK_PER_SECOND <= judging
        if ending or budget.progress >= due:
            before, verdict = budget.progress, incumbents.offer(flow)
            budget.charge(judging)
            pause = (budget.progress - before) / tuning.JUDGING
            due = budget.progress + max(1 / tuning.VERDICTS, pause)
            if verdict.admissible and verdict.risk < best.risk:
                best, best_flow = verdict, flow
            if ending:
                if best.risk == np.inf:
                    return Refined(np.inf, flow, verdict.risk)
                return Refined(best.risk, best_flow)
            strikes += verdict.debtrank2_strain >= 1
            if verdict.debtrank2_strain >= 1 and strikes > tuning.PATIENCE:
                # The stand-in is no guide here, so go back and creep up on the limit instead.
                flow, verdict = best_flow, replace(best, risk=verdict.risk)
            first.flow = flow
            urgency = max(budget.progress, last_chance) if best.risk == np.inf else 0
            stand_in = first.evaluate(Goal(DIRECT_IMPACT))[1]
            goal = _charged(goal, verdict, stand_in, urgency, wary)
        steps, heated = _instructions(first, goal, vigour, budget.progress)
        stride = min(3 * first.pace.stride(budget), WORK_PER_SECOND * budget.length / 30 + 1e5)
        step_for = partial(_step, steps=steps, goal=heated)
        flow = stride_of(annealers, flow, step_for, heated, stride, threads)
        budget.charge(1.1 * stride + 6e5 + 20 * flow.size)


def _instructions(
    annealer: Annealer, goal: Goal, vigour: float, progress: float
) -> tuple[list[Step], Goal]:
    """The estimate is annealed; in a tiny market, the true figure after it."""
    heat, exact = vigour * annealer.pace.refining_heat, annealer.objective.exact
    turn = 1 - tuning.ROAMED if exact and annealer.pace.size <= tuning.TINY else 1
    if exact is None or progress <= turn:
        return tuning.REFINING, goal._replace(temperature=cooled(heat, heat / 20, progress / turn))
    return tuning.ROAMING, exact._replace(
        debtrank2_charge=goal.debtrank2_charge,
        debtrank2_limit=goal.debtrank2_limit,
        temperature=cooled(vigour * tuning.ROAMING_HEAT, heat / 30, (progress - turn) / (1 - turn)),
    )


def _charged(goal: Goal, verdict: Verdict, stand_in: float, urgency: float, wary: bool) -> Goal:
    """Charge for whichever part of the rule the exact figures show to be strained.

    The charge on shelter knows no cuts, so it places no loan at one. `urgency` rises to 1 as time
    runs out with no admissible flow. A `wary` search lets DebtRank2 rise only by steps, since its
    stand-in does not keep in proportion with it.
    """
    shelter = 0.7 * goal.shelter_charge * (goal.shelter_charge > tuning.LEAST_SHELTER_CHARGE / 2)
    if verdict.peak_strain > tuning.STRAINED:
        raised = goal.shelter_charge * (1.5 if verdict.peak_strain < 1.5 else 2.5)
        least = (tuning.LEAST_SHELTER_CHARGE + tuning.URGENT * urgency) * verdict.peak_strain
        shelter = min(max(raised, least), tuning.MOST_SHELTER_CHARGE)
    watched = wary or goal.debtrank2_charge > 0 or verdict.debtrank2_strain > 0.3
    room = (1 + 0.85 * DEBTRANK2_MARGIN) / (1 + verdict.debtrank2_strain * DEBTRANK2_MARGIN)
    room = min(room, tuning.WARY_STEP) if wary else room
    return goal._replace(
        shelter_charge=shelter,
        debtrank2_charge=watched * tuning.STEEP * verdict.risk / stand_in,
        debtrank2_limit=room * stand_in,
    )


def _step(annealer: Annealer, steps: list[Step], goal: Goal) -> Step:
    step = annealer.pace.refining_step(annealer.one_of(steps))
    if goal.debtrank2_charge and not goal.top_cut and annealer.rng.random() < tuning.NUDGES:
        return tuning.NUDGE
    return step


def judging_work(flow: Floats) -> float:
    """What an exact verdict costs."""
    return 2e6 + (12 * flow.shape[1] + 1000) * np.count_nonzero(flow) + 40 * flow.size


def stride_of(
    annealers: list[Annealer],
    flow: Floats,
    step_for: Callable[[Annealer], Step],
    goal: Goal,
    work: float,
    threads: Executor | None,
) -> Floats:
    """The flow after that much work by the first annealer or, with `threads`, by each of two.

    Those take half of the lenders each. Their changes touch different links and each keeps every
    total, so they can be merged.
    """

    def run(annealer: Annealer, lenders: Mask | None) -> Floats:
        annealer.flow = flow
        annealer.anneal(step_for(annealer), goal, work, lenders)
        return annealer.flow

    if not threads:
        return run(annealers[0], None)
    half = np.less(annealers[0].rng.random(flow.shape[1]), 0.5)
    other = threads.submit(run, annealers[1], ~half)
    return np.where(half, run(annealers[0], half), other.result())
