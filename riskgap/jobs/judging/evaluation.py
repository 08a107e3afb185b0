"""After any change to a market: its threshold crossings, its episodes and its status.

Each step goes on from the periods that have changed, so its cost does not grow with the history.
"""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from riskgap.config import Thresholds
from riskgap.jobs.judging.signals import Judge, save_judgements
from riskgap.jobs.judging.status import newest_periods, status_of
from riskgap.monitoring.crossings import bears_on_the_next, new_crossings, thresholds_of
from riskgap.monitoring.periods import JudgedBy, Period
from riskgap.monitoring.signals import SIGNALS
from riskgap.storage import periods, policies, tables, unjudged
from riskgap.storage.queries import history
from riskgap.storage.queries.outline import DAY, Outline
from riskgap.storage.server.connection import lock
from riskgap.storage.status import (
    StatusSettings,
    forget_status,
    has_todays_verdicts,
    save_status,
    stored_settings,
    stored_thresholds,
)


def lock_market(connection: sa.Connection, market: str) -> None:
    """Take it before reading a period's state in order to change it."""
    lock(connection, f"status {market}")


def evaluate(
    connection: sa.Connection, market: str, settings: StatusSettings, anew: bool = False
) -> None:
    """Call it in the transaction that made the change. `anew` judges the whole history."""
    lock_market(connection, market)
    settings = policies.applied(connection, market, settings)
    is_as_before = stored_settings(connection, market) == settings
    if anew := anew or not (is_as_before and has_todays_verdicts(connection, market)):
        unjudged.note_all(connection, market)
    changed, today = unjudged.spans(connection, market), settings.thresholds
    last = stored_thresholds(connection, market) or today
    outline = Outline(connection, market, settings)
    if span := changed.get("levels"):
        _judge_levels(connection, market, outline, span, today, last)
    newest = newest_periods(outline)
    firsts = {signal: changed[signal][0] for signal in SIGNALS if signal in changed}
    judged = Judge(connection, market, outline, newest, today).judge(firsts, anew)
    save_judgements(connection, market, judged)
    done = (one.history.signal for one in judged if not one.is_held)
    unjudged.clear(connection, market, ["levels", *done])
    signals = [one.status for one in judged]
    if status := status_of(connection, market, settings, newest, signals, last):
        save_status(connection, status, settings)
    else:
        forget_status(connection, market)


def evaluate_as_stored(connection: sa.Connection, market: str) -> None:
    """For a command, whose config may not be the daemon's."""
    if settings := stored_settings(connection, market):
        evaluate(connection, market, settings)


def _judge_levels(
    connection: sa.Connection,
    market: str,
    outline: Outline,
    changed: tuple[date, date],
    today: Thresholds,
    last: Thresholds,
) -> None:
    """Record the crossings of the changed periods and the next, and note their thresholds."""

    def has_a_level(found: Sequence[Period]) -> bool:
        return any(map(bears_on_the_next, found))

    before = outline.up_to(changed[0] - DAY, has_a_level)
    near = before + outline.between(*changed) + outline.starting(changed[1] + DAY, has_a_level)
    if not near:
        return
    span, records = (near[0].period, near[-1].period), {p.period: p.assessed for p in near}
    held_to = {one.period: thresholds_of(one, today, last) for one in near if one.solve}
    past = outline.assessments(*span), history.crossings(connection, market, *span)
    for crossing in new_crossings(near, *past, held_to):
        # Those before are there only to be compared with.
        if crossing.period >= changed[0] and (record := records[crossing.period]):
            levels = {"warning": today.warning, "critical": today.critical}
            whose = {"market": market, "assessment_id": record.assessment_id}
            connection.execute(tables.crossing.insert(), crossing._asdict() | levels | whose)
    for one in near:
        if one.settings:
            noted = JudgedBy(yardstick=one.settings.key, thresholds=held_to[one.period].now)
            if noted != one.judged_by:
                periods.update(connection, market, one.period, judged_by=noted.model_dump())
