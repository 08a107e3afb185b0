"""Which periods monitoring has yet to look at. A trigger notes each change of a period's state."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import sqlalchemy as sa

from riskgap.intake.rules.continuity import FAR_APART
from riskgap.monitoring.signals import SIGNALS, Signal
from riskgap.storage.server.connection import upsert
from riskgap.storage.tables import unjudged

Step = Literal["levels"] | Signal
STEPS: tuple[Step, ...] = ("levels", *SIGNALS)
ALL = date(1900, 1, 1), date(2200, 12, 31)  # the report tables take no other period

_SPANS = unjudged.select().where(unjudged.c.market == sa.bindparam("market"))
# It hops back from the current period, to the first one after a long pause.
_AWAITED = sa.text("""
    WITH RECURSIVE hop (day) AS (
        SELECT CAST(:current AS date)
        UNION SELECT least(
            (SELECT min(period) FROM riskgap.period_state
             WHERE market = :market AND period >= day - :pause),
            (SELECT min(period) FROM riskgap.report_change
             WHERE market = :market AND period >= day - :pause)
        ) FROM hop
    ), start AS (SELECT coalesce(min(day), '-infinity') AS day FROM hop)
    SELECT
        (SELECT min(period) FROM riskgap.report_change WHERE market = :market AND period >= day),
        (SELECT period FROM riskgap.period_state p
         WHERE market = :market AND period >= day AND state = 'measured'
            AND NOT findings @> '[{"code": "incomplete"}]'
            AND NOT EXISTS (
                SELECT FROM riskgap.assessment a
                WHERE a.id = p.assessment_id AND a.measurement_id = p.measurement_id
                    AND p.judged_by ->> 'yardstick' = ANY(:wanted))
         ORDER BY period LIMIT 1)
    FROM start
""")


def spans(connection: sa.Connection, market: str) -> dict[Step, tuple[date, date]]:
    """By step, the first and the last period that have changed since it was last taken."""
    return {
        row.step: (row.first, row.last) for row in connection.execute(_SPANS, {"market": market})
    }


def note_all(connection: sa.Connection, market: str) -> None:
    for step in STEPS:
        upsert(connection, unjudged, market=market, step=step, first=ALL[0], last=ALL[1])


def clear(connection: sa.Connection, market: str, steps: Sequence[Step] = STEPS) -> None:
    connection.execute(unjudged.delete().filter_by(market=market).where(unjudged.c.step.in_(steps)))


def first_awaited(
    connection: sa.Connection, market: str, current: date | None, wanted: Sequence[str]
) -> dict[Signal, date]:
    """By signal, the first period whose figure is still to come, if any is.

    Those before a long pause are left out, since they have no bearing on the current period.
    `wanted` are the keys of today's settings.
    """
    asked = {"market": market, "current": current, "pause": FAR_APART.days, "wanted": [*wanted]}
    changed, unsolved = connection.execute(_AWAITED, asked).one()
    found: dict[Signal, list[date | None]] = {"risk": [changed], "gap": [changed, unsolved]}
    return {signal: min(filter(None, days)) for signal, days in found.items() if any(days)}
