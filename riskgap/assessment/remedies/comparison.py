"""Plans for the loans beside placements of capital, and the capital that a plan is worth."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from riskgap.assessment.remedies import wording
from riskgap.assessment.remedies.capital import Progress, capital_search, placements
from riskgap.assessment.remedies.outcomes import (
    capital_outcome,
    context_of,
    plan_outcome,
    rule_outcomes,
)
from riskgap.assessment.remedies.question import (
    RemedyQuestion,
    cap_of,
    check_shares,
    limit_settings,
)
from riskgap.assessment.remedies.reports import PlanReport, Remedies
from riskgap.assessment.remedies.tables import planned_network
from riskgap.benchmark.budget import Budget as Effort
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.prepared import PreparedPeriod
from riskgap.policy.capital.placement import MOST_PER_BANK
from riskgap.policy.plans.plan import TURNOVERS, USUAL_TURNOVER, Plan
from riskgap.policy.plans.search import find_plans

BUDGETS = TURNOVERS  # of the capital's curve, so that both curves have one axis
CURVE_TIME, CURVE_WORK = 0.05, 0.1  # the capital's curve may take this share of the limit
LEAST_FOR_PLANS = 0.3  # of the time limit, however long the rest takes


@dataclass(frozen=True)
class Asked:
    turnovers: tuple[float, ...] = TURNOVERS
    compared: float = USUAL_TURNOVER  # one of them
    budgets: tuple[float, ...] = BUDGETS
    most_per_bank: float = MOST_PER_BANK

    @classmethod
    def of(cls, turnover: float | None, most_per_bank: float | None) -> "Asked":
        """One plan, or else the curve. Raises InputError for a share outside its range."""
        most_per_bank = cap_of(most_per_bank)
        if turnover is None:
            return cls(most_per_bank=most_per_bank)
        check_shares(turnover=turnover)
        return cls((float(turnover),), float(turnover), most_per_bank=most_per_bank)


def compare(
    prepared: PreparedPeriod,
    options: SolveOptions,
    asked: Asked,
    progress: Progress | None = None,
    started: float | None = None,
    planner: Callable[..., Iterable[Plan]] = find_plans,
) -> PlanReport:
    """Find plans and placements, and the capital that does as much as one of the plans.

    Args:
        prepared: The period.
        options: The objective, the limits, the seed, and one time or work limit for everything.
        asked: The turnovers, the budgets and the cap.
        progress: Hears how the searches go.
        started: When the time limit began, on the monotonic clock.
        planner: Stands in for `find_plans`, where earlier plans are to be bettered.
    """
    check_size(prepared.market)
    started = started or time.monotonic()
    search = capital_search(prepared, options, asked.most_per_bank)
    began, context = time.monotonic(), context_of(prepared, options, asked.most_per_bank)
    curve = placements(search, asked.budgets, curve_effort(options), progress)
    capital = [capital_outcome(prepared, found, options) for found in curve]
    # Matching and measuring the plans takes about as long again.
    closing = time.monotonic() - began
    left = 0.99 * options.time_limit - (time.monotonic() - started) - closing
    seconds = max(left, LEAST_FOR_PLANS * options.time_limit)
    found = planner(
        prepared.market,
        asked.turnovers,
        options if options.work_limit else options.model_copy(update={"time_limit": seconds}),
        (lambda _, least: progress("Moving loans", least)) if progress else None,
    )
    plans = [plan_outcome(prepared, plan) for plan in found]
    compared = next(plan for plan in plans if plan.turnover == asked.compared)
    equivalent: float | None = 0.0
    if compared.changes:
        effort = curve_effort(options) if options.work_limit else Effort(closing / 2)
        matched = search.matching(compared.risk(options.objective), effort)
        equivalent = matched.placement.budget if matched else None
    comparison = PlanReport(
        **context,
        limits=limit_settings(options.limits),
        plans=plans,
        capital=capital,
        compared_turnover=asked.compared,
        capital_equivalent=equivalent,
    )
    comparison.headline = wording.comparison_headline(comparison)
    comparison.notes = wording.comparison_notes(prepared, comparison, options.limits)
    return comparison


def remedies(
    prepared: PreparedPeriod, question: RemedyQuestion, earlier: Remedies | None
) -> Remedies:
    """Both curves, through the shares asked for. No plan is worse than an `earlier` one."""
    market, seed = prepared.market, question.options.seed + question.rounds - 1
    effort = {"time_limit": question.seconds, "work_limit": None, "seed": seed}
    options = question.options.model_copy(update=effort)
    turnovers, budgets = {*TURNOVERS, question.turnover}, {*BUDGETS, question.budget}
    asked = Asked(
        (*sorted(turnovers),), question.turnover, (*sorted(budgets),), question.most_per_bank
    )
    known = {one.turnover: one.changes for one in earlier.comparison.plans} if earlier else {}

    def planner(*arguments: Any) -> Iterator[Plan]:
        for plan in find_plans(*arguments):
            before = replace(
                plan, network=planned_network(market, known.get(plan.most_turnover, ()))
            )
            yield min(plan, before, key=attrgetter("risk"))

    found = compare(prepared, options, asked, planner=planner)
    return Remedies(comparison=found, rules=[rule_outcomes(prepared, b) for b in asked.budgets])


def curve_effort(options: SolveOptions) -> Effort:
    """A work limit goes to the plans whole, and this comes on top."""
    if options.work_limit:
        return Effort(CURVE_WORK * options.work_limit, by_work=True)
    return Effort(CURVE_TIME * options.time_limit)
