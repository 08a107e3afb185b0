"""How long a market's periods usually take to fill, and so when filings are overdue."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from riskgap.intake.rules.continuity.profile import Filling
from riskgap.monitoring.status import Awaited

HABIT_PERIODS = 8
LATE = 1.5  # times the usual wait
# A market whose periods always came whole has no habit, and gets this share of a period's length.
LEAST_SHARE, LEAST_WAIT = 1 / 3, timedelta(days=1)


@dataclass(frozen=True)
class Arrival:
    period: date
    first_seen_at: datetime
    complete_at: datetime | None  # when it first was


def awaited(
    filling: Filling, waiting: Arrival, earlier: Sequence[Arrival], newest: date
) -> Awaited:
    """`waiting` is the first period after the current one, and `earlier` are those before it.

    A fault, or a correction that has taken filings away, is overdue at once. So is a wait that the
    periods up to the `newest` show to be long, whenever they were loaded.
    """
    days = sorted(one.period for one in (*earlier, waiting))
    lengths = [(later - sooner).days for sooner, later in pairwise(days)]
    waits = [
        (one.complete_at - one.first_seen_at).total_seconds() for one in earlier if one.complete_at
    ]
    usual = timedelta(seconds=LATE * statistics.median(waits or [0]))
    allowed = max(
        usual, timedelta(days=LEAST_SHARE * statistics.median(lengths or [0])), LEAST_WAIT
    )
    is_normal = filling.awaited and not (
        filling.has_fault or waiting.complete_at or newest - waiting.period > allowed
    )
    since = waiting.first_seen_at
    return Awaited(**dict(filling), since=since, due_at=since + allowed if is_normal else since)
