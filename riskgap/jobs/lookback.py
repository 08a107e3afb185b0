"""The profile that a period is compared with, when the periods before it may have changed too."""

from datetime import date

import sqlalchemy as sa

from riskgap.intake.continuity import MEMORY, Profile
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepare import examine
from riskgap.storage import changes, periods, reports


def profile_before(
    connection: sa.Connection,
    market: str,
    period: date,
    policy: Policy,
    depth: int = MEMORY + 1,
) -> Profile | None:
    """Stored, unless that period's reports are newer than its state: then it is examined here."""
    earlier = reports.period_before(connection, market, period)
    if earlier is None:
        return None
    if not depth or not changes.notes_of(connection, market, earlier):
        return periods.profile_of(connection, market, earlier)
    previous = profile_before(connection, market, earlier, policy, depth=depth - 1)
    try:
        rows = reports.read_reports(connection, market, earlier)
        return examine(rows, earlier, policy, previous).profile
    except UnusablePeriodError:
        return previous
