"""Putting a better solution in the place of one that periods show."""

from collections.abc import Sequence

import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.assessment.within_limits import keeps_to_limits
from riskgap.jobs.judging.evaluation import lock_market
from riskgap.storage import improving, neighbour_checks, records, within_limits


def locked_markets(connection: sa.Connection, solution: int) -> Sequence[str]:
    """Those with a period that shows the solution. There are none once it has been replaced."""
    markets = improving.markets_showing(connection, solution)
    for market in markets:
        lock_market(connection, market)
    return markets


def supersede(
    connection: sa.Connection,
    old: int,
    better: Assessment,
    markets: Sequence[str],
    fitted_from: int | None = None,
) -> int:
    """Returns the new solution. The caller evaluates the `markets` afterwards."""
    new = records.save_solution(connection, better, old, old, fitted_from)
    improving.hand_over(connection, old, new)
    if companion := within_limits.companion_of(connection, old):
        within_limits.set_companion(connection, new, new if keeps_to_limits(better) else companion)
    for market, period in improving.supersede(connection, old, new, markets):
        if fitted_from is None:  # a fitted network has nothing new for the neighbours
            neighbour_checks.request(connection, market, period)
    return new
