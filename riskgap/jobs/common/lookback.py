"""The profile that a period is compared with, when the periods before it may have changed too."""

from contextlib import suppress
from datetime import date
from functools import partial

import sqlalchemy as sa

from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.prepare import examine
from riskgap.storage import changes, decisions, loads, periods, reports

# What one period's data may do to the code that reads it. That must not block the other periods.
DATA_ERRORS = (ArithmeticError, LookupError, MemoryError, ValueError, sa.exc.DataError)


def profiles_before(
    connection: sa.Connection, market: str, period: date, policy: Policy
) -> dict[date, Profile | None]:
    """For the period, and for each of the changed ones just before it, which are examined here."""
    changed, run = changes.periods_of(connection, market), [period]
    while (earlier := reports.period_before(connection, market, run[-1])) in changed:
        assert earlier
        run.append(earlier)
    profile = periods.profile_of(connection, market, earlier) if earlier else None
    decided, found = decisions.in_force(connection, market), {}
    read = partial(reports.read_reports, connection, market)
    for day in reversed(run[1:]):
        found[day], rows = profile, read(day)
        if has_vanished(connection, market, day, len(rows.banks), len(rows.exposures)):
            profile = periods.profile_of(connection, market, day)
        elif rows.periods:
            with suppress(*DATA_ERRORS):
                profile = examine(rows, day, policy, profile, decided, read).profile
    return found | {period: profile}


def profile_before(
    connection: sa.Connection, market: str, period: date, policy: Policy
) -> Profile | None:
    return profiles_before(connection, market, period, policy)[period]


def has_vanished(
    connection: sa.Connection, market: str, period: date, banks: int, loans: int
) -> bool:
    """Whether a period that had figures has lost a whole table of the reports behind them.

    `banks` and `loans` are how many rows it has. To undo the load that brought them is no loss.
    """
    if (banks and loans) or (had_loans := periods.had_loans(connection, market, period)) is None:
        return False
    return (not banks or had_loans) and not loads.was_emptied_by_undoing(connection, market, period)
