"""Where a budget of new equity does most, beside the simple rules."""

import time
from collections.abc import Callable, Iterable
from functools import partial

from riskgap.assessment.remedies import wording
from riskgap.assessment.remedies.outcomes import capital_outcome, context_of, rule_outcomes
from riskgap.assessment.remedies.question import cap_of, check_reported, check_shares
from riskgap.assessment.remedies.reports import CapitalReport
from riskgap.benchmark.budget import Budget as Effort
from riskgap.benchmark.limits import check_counts
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.prepared import PreparedPeriod
from riskgap.policy.capital.search import BestPlacement, CapitalSearch

Progress = Callable[[str, float], None]  # hears what is being done, and the least risk so far


def capital_report(
    prepared: PreparedPeriod,
    options: SolveOptions,
    budget: float,
    most_per_bank: float | None = None,
    progress: Progress | None = None,
    started: float | None = None,
) -> CapitalReport:
    """Place a budget of new equity, and measure it beside the simple rules.

    Args:
        prepared: The period.
        options: The objective, the seed, and the time or work limit.
        budget: A share of all equity.
        most_per_bank: The cap, as a share of the bank's own equity.
        progress: Hears how the search goes.
        started: When the time limit began, on the monotonic clock.
    """
    check_shares(budget=budget)
    most_per_bank = cap_of(most_per_bank)
    began, search = time.monotonic(), capital_search(prepared, options, most_per_bank)
    context, rules = context_of(prepared, options, most_per_bank), rule_outcomes(prepared, budget)
    # Measuring the placement takes less time than the rules did.
    now = time.monotonic()
    left = options.time_limit - (now - (started or began)) - (now - began)
    effort = Effort(options.work_limit or left, by_work=bool(options.work_limit))
    (found,) = placements(search, [budget], effort, progress)
    report = CapitalReport(
        **context, **dict(capital_outcome(prepared, found, options)), rules=rules
    )
    report.headline = wording.capital_headline(report, report)
    report.notes = wording.capital_notes(prepared, report)
    return report


def capital_search(
    prepared: PreparedPeriod, options: SolveOptions, most_per_bank: float
) -> CapitalSearch:
    """Raises InputError for a market that cannot be advised on."""
    check_reported(prepared)
    check_counts(prepared.market.size, layers=1)
    return CapitalSearch(prepared.market, most_per_bank, options.objective, options.seed)


def placements(
    search: CapitalSearch,
    budgets: Iterable[float],
    effort: Effort,
    progress: Progress | None = None,
) -> list[BestPlacement]:
    """In rising order, with the effort shared between them."""
    rising = sorted(set(map(float, budgets)))
    return [
        search.place(
            budget,
            effort.part(1 / (len(rising) - done)),
            partial(progress, f"Placing {wording.share(budget)} more capital")
            if progress
            else None,
        )
        for done, budget in enumerate(rising)
    ]
