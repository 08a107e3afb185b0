"""What a market's history says of one period, as it stood then."""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.monitoring.answer import Earlier, Past
from riskgap.monitoring.comparison import previous_period
from riskgap.monitoring.noise import noise_of_row
from riskgap.monitoring.signals import SIGNALS, Signal
from riskgap.storage import episodes, periods, records
from riskgap.storage.queries.history import PeriodFigures


def past_of(
    connection: sa.Connection, market: str, series: Sequence[PeriodFigures], day: date
) -> Past:
    """An episode has its stored cause only in its last period."""
    shown = next((one for one in series if one.period == day), None)
    if not shown or shown.incomplete:
        return Past()
    before, earlier = previous_period(series, day), None
    if before and before.avoidable_share is not None and before.settings == shown.settings:
        earlier = Earlier(before.period, before.avoidable_share, noise_of_row(before))
    stored = {(one.signal, one.since): one for one in episodes.stored_episodes(connection, market)}
    held, is_usual = [], False
    for signal in SIGNALS:
        for verdict in episodes.verdicts_since(connection, market, signal, day, most=1):
            if verdict.period != day or verdict.rise is None or verdict.acknowledged:
                continue
            is_usual = is_usual or (signal == "gap" and not verdict.since)
            if verdict.since and (episode := stored.get((signal, verdict.since))):
                then = {"last": day, "rise": verdict.rise, "cause": None, "ended": None}
                held.append(episode if episode.last == day else episode.model_copy(update=then))
    return Past(earlier, held, is_usual)


def judged_assessment(
    connection: sa.Connection, market: str, signal: Signal, day: date
) -> Assessment:
    """Of the reports that were judged, even if a correction has made the period incomplete."""
    digest = episodes.input_digests(connection, market, signal, [day])[day]
    measurement, assessment = periods.version_with(connection, market, day, digest)
    if signal == "gap" and assessment:
        return records.load_assessment(connection, assessment)
    return records.load_measurement(connection, measurement)
