"""Pages and explanations of what is in the store."""

from collections import OrderedDict
from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from riskgap.assessment.explanation import Change, change_between
from riskgap.assessment.period import Assessment
from riskgap.config import Thresholds
from riskgap.errors import InputError
from riskgap.intake.rules.decisions import Decisions
from riskgap.monitoring.answer import Past
from riskgap.monitoring.cause.gap_change import NOT_COMPARABLE, GapChange, gap_change
from riskgap.monitoring.comparison import previous_period
from riskgap.storage import decisions, episodes, periods, records
from riskgap.storage.queries import history, trends
from riskgap.storage.queries.history import NotFoundError, PeriodFigures, Stored
from riskgap.storage.queries.watch import MarketWatch, read_watch
from riskgap.storage.status import stored_thresholds
from riskgap.web import period_page
from riskgap.web.causes import MOST_BANKS_COMPARED, explained_past

KEPT_CHANGES = 256
HOLIDAY = 6  # days, by which a period may lie before the date that it stands for

_changes: OrderedDict[tuple, Change] = OrderedDict()


def compared_with(
    connection: sa.Connection, stored: Stored, since: date | None
) -> tuple[Assessment | None, Decisions]:
    """The period of that date, or else the one before. With what became of the banks since."""
    series = history.period_figures(connection, stored.market)
    if since:
        near = (one.period for one in series if 0 <= (since - one.period).days <= HOLIDAY)
        since = max(near, default=since)
    elif before := previous_period(series, stored.assessment.input.period):
        since = before.period
    earlier = history.find(connection, stored.market, since).assessment if since else None
    return earlier, decisions.in_force(connection, stored.market)


def report_page(
    connection: sa.Connection,
    market: str | None,
    period: date | None,
    count: int,
    since: date | None = None,
) -> str:
    """One HTML file of the last `count` periods of `market`, or of all, the worst first.

    It opens on `period`. With `since`, each market opens with a briefing on its change.
    """
    markets = history.markets(connection)
    if market or period or not markets:
        markets = [history.one_market(connection, market)]
    watch, views = read_watch(connection, markets), []
    ranked = [one.market for one in watch.worst_first() if one.market in markets]
    for name in dict.fromkeys([*ranked, *markets]):
        series = history.period_figures(connection, name)
        first = shown_period(name, series, period)
        for shown in [first, *(p for p in reversed(series) if p is not first)][:count]:
            view = stored_view(connection, watch.of(name), series, shown)
            if since and shown is first and view.assessment:
                stored = Stored(name, None, view.assessment)
                view = replace(
                    view, briefing=_briefing(connection, stored, since, len(markets) == 1)
                )
            views.append(view)
    return period_page.file_page(views)


def _briefing(
    connection: sa.Connection, stored: Stored, since: date, alone: bool
) -> GapChange | str:
    """Or why there is none. That is an error unless the file has other markets."""
    try:
        earlier, decided = compared_with(connection, stored, since)
        if not (found := earlier and gap_change(earlier, stored.assessment, decided)):
            raise InputError(NOT_COMPARABLE)
    except InputError as error:
        if alone:
            raise InputError(f"the change since {since} is not known: {error}") from None
        return f"The change since {since} is not known: {error}."
    return found


def exported_page(connection: sa.Connection, stored: Stored) -> str:
    thresholds = thresholds_in_force(connection, stored.market, stored.assessment.input.period)
    return period_page.single_page(stored.assessment, stored.market, thresholds)


def shown_period(
    market: str, series: list[PeriodFigures], period: date | None
) -> PeriodFigures | None:
    """The one asked for, or else the current one. None if the market has no period."""
    found = history.headline([p for p in series if period in (None, p.period)], solved_first=False)
    if period and not found:
        raise NotFoundError(f"market {market!r} has no reports for {period}")
    return found


def stored_view(
    connection: sa.Connection,
    watch: MarketWatch,
    series: list[PeriodFigures],
    shown: PeriodFigures | None,
) -> period_page.View:
    market, assessment, change = watch.market, None, None
    past = Past()
    if shown and shown.actual is not None:
        assessment = history.find(connection, market, shown.period).assessment
        past = explained_past(connection, market, series, assessment)
        before = previous_period(series, shown.period)
        if before and assessment.input.market.size <= MOST_BANKS_COMPARED:
            change = _change(connection, market, before, assessment)
    period = shown.period if shown else None
    thresholds = thresholds_in_force(connection, market, period) if period else Thresholds()
    decided = decisions.not_undone(connection, market)
    runs = trends.scenario_runs(connection, market, period) if period else []
    signals = episodes.signal_histories(connection, market)
    return period_page.View(
        market, period, series, thresholds, assessment, change, watch, decided, runs, signals, past
    )


def _change(
    connection: sa.Connection, market: str, before: PeriodFigures, after: Assessment
) -> Change:
    """It is the dearest part of a page, and depends on nothing but the two inputs."""
    key: tuple = before.period, before.input_digest, before.estimated
    key += after.input.market.digest, after.input.quality.estimated
    if key not in _changes:
        measurement = periods.measurement_id(connection, market, before.period)
        _changes[key] = change_between(records.load_measurement(connection, measurement), after)
        if len(_changes) > KEPT_CHANGES:
            _changes.popitem(last=False)
    return _changes[key]


def thresholds_in_force(connection: sa.Connection, market: str, period: date) -> Thresholds:
    present = stored_thresholds(connection, market) or Thresholds()
    return present.model_copy(update=trends.levels(connection, market, period))
