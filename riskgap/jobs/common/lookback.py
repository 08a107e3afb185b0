"""The profile that a period is compared with, when the periods before it may have changed too."""

from contextlib import suppress
from datetime import date

import sqlalchemy as sa

from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.prepare import examine
from riskgap.storage import changes, decisions, periods
from riskgap.storage.timeline import StoredTimeline

# What one period's data may do to the code that reads it. That must not block the other periods.
DATA_ERRORS = (ArithmeticError, LookupError, MemoryError, ValueError, sa.exc.DataError)


def profiles_before(timeline: StoredTimeline, period: date) -> dict[date, Profile | None]:
    """For the period, and for each of the changed ones just before it, which are examined here."""
    where = timeline.connection, timeline.market
    changed, run = changes.periods_of(*where), [period]
    while (earlier := timeline.period_before(run[-1])) in changed:
        assert earlier
        run.append(earlier)
    profile = periods.profile_of(*where, earlier) if earlier else None
    decided, found = decisions.in_force(*where), {}
    for day in reversed(run[1:]):
        found[day] = profile
        if timeline.has_vanished(day):
            profile = periods.profile_of(*where, day)
        elif (rows := timeline.rows_of(day)).periods:
            with suppress(*DATA_ERRORS):
                profile = examine(
                    rows, day, timeline.policy, profile, decided, timeline.rows_of
                ).profile
    return found | {period: profile}
