"""A history from files or from the store, put through the data rules as the daemon does it."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from riskgap.assessment.period import measure_period, options_for
from riskgap.config import MarketSettings
from riskgap.config.scenarios import definitions
from riskgap.errors import InputError
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.reports import Reports
from riskgap.intake.rules.bad_rows import screened
from riskgap.intake.rules.completeness import FilingsOf
from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.decisions import NO_DECISIONS, Decisions
from riskgap.intake.rules.prepare import examine
from riskgap.intake.timeline import Timeline
from riskgap.jobs.backtest.history import History, PastPeriod, overridden
from riskgap.jobs.backtest.solving import is_good_enough
from riskgap.jobs.common import scenarios
from riskgap.jobs.common.future_periods import early_finding
from riskgap.monitoring.periods import Period
from riskgap.monitoring.status import ScenarioFigures
from riskgap.storage import changes, decisions, policies, records, tables
from riskgap.storage.queries import history
from riskgap.storage.queries.outline import Outline
from riskgap.storage.status import StatusSettings, stored_settings
from riskgap.storage.timeline import StoredTimeline


def history_of_reports(
    rows: Reports, market: str, settings: MarketSettings, until: date | None = None
) -> History:
    """Raises InputError for bad rows, as `ingest` does, and if no period can be used."""
    if settings.policy.bad_rows == "refuse":
        screened(rows, settings.policy)
    ours = StatusSettings.of(settings)
    timeline = Timeline(rows, ours.policy)
    if timeline.calendar and not timeline.periods:
        raise InputError(timeline.calendar.in_words())
    days = [day for day in timeline.periods if day <= (until or day)]
    return History(
        market, ours, _usable([*_examined(days, timeline.rows_of, ours, NO_DECISIONS)], until)
    )


def history_of_store(
    connection: sa.Connection,
    market: str | None,
    settings_of: Callable[[str], MarketSettings],
    until: date | None = None,
    insisted: Collection[str] = (),
) -> History:
    """With the stored solves. It only reads, and the daemon need not have seen the reports.

    The settings are those that the daemon last used, apart from any that are set in `settings_of`.
    `insisted` is as for `solve_history`.
    """
    market = _one_market(connection, market)
    asked, last_used = settings_of(market), stored_settings(connection, market)
    settings = overridden(
        policies.applied(connection, market, last_used or StatusSettings.of(asked)), asked
    )
    timeline = StoredTimeline.up_to_date(connection, market, settings.policy)
    days, decided = _reported(timeline, until), decisions.in_force(connection, market)
    changed = changes.periods_of(connection, market)
    stored = {
        one.period: one
        for one in Outline(connection, market, settings).between()
        if one.period in days and one.period not in changed
    }
    found = [
        PastPeriod(one.period, reason=one.reason, stored=one)
        for one in stored.values()
        if one.set_aside
    ]
    rest = sorted(days - {one.period for one in found})
    for one in _examined(rest, timeline.rows_of, settings, decided):
        found.append(
            _with_stored_solve(connection, one, stored.get(one.period), settings, insisted)
        )
    found.sort(key=lambda one: one.period)
    seen = [one for one in decisions.acknowledgements(connection, market) if one.period in days]
    return History(market, settings, _usable(found, until), decided, seen)


def _examined(
    days: Iterable[date], rows_of: FilingsOf, settings: StatusSettings, decided: Decisions
) -> Iterator[PastPeriod]:
    profile: Profile | None = None
    for day in days:
        if not (rows := rows_of(day)).periods:
            continue
        if early := early_finding(day, date.today(), settings.thresholds.future_days):
            yield PastPeriod(day, reason=early.message)
            continue
        examined = examine(rows, day, settings.policy, profile, decided, rows_of)
        profile = examined.profile
        try:
            prepared = examined.prepared()
        except UnusablePeriodError as error:
            waiting = (
                Period(day, "rejected", incomplete=True) if examined.quality.incomplete else None
            )
            yield PastPeriod(day, reason=str(error), stored=waiting)
        else:
            yield PastPeriod(
                day, measure_period(prepared), scenarios=_scenarios(prepared, settings)
            )


def _scenarios(prepared: PreparedPeriod, settings: StatusSettings) -> tuple[ScenarioFigures, ...]:
    runs = scenarios.run_scenarios(prepared, definitions(settings.scenarios))
    return tuple(scenarios.figures_of(runs, settings.scenarios))


def _usable(found: list[PastPeriod], until: date | None) -> list[PastPeriod]:
    if not found:
        raise InputError("there are no reports" + (f" up to {until}" if until else ""))
    if not any(one.assessment for one in found):
        raise InputError(f"no period can be used. {found[-1].period}: {found[-1].reason}")
    return found


def _one_market(connection: sa.Connection, market: str | None) -> str:
    """Reports that no daemon has examined yet make a market too."""
    waiting = changes.markets(connection)
    known = sorted(waiting.union(history.markets(connection)))
    if market in known or (market is None and len(known) == 1):
        return market or known[0]
    if not known:
        raise InputError("the store holds no reports. Give files with --banks and --exposures")
    if not waiting:
        return history.one_market(connection, market)  # which says what is wrong
    cause = "name a market" if market is None else f"there is no market {market!r}"
    raise InputError(f"{cause}; the store has {', '.join(map(repr, known))}")


def _reported(timeline: StoredTimeline, until: date | None) -> set[date]:
    days, day = set(), timeline.period_before(date.max)
    while day:
        days.add(day)
        day = timeline.period_before(day)
    return {day for day in days if day <= (until or day)}


def _with_stored_solve(
    connection: sa.Connection,
    period: PastPeriod,
    stored: Period | None,
    settings: StatusSettings,
    insisted: Collection[str],
) -> PastPeriod:
    if not period.assessment:
        return period
    digest, quality = period.assessment.input.market.digest, period.assessment.input.quality
    options = options_for(settings.options, quality.wholly_estimated)
    solution = records.find_solution(connection, digest, options)
    query = sa.select(sa.func.max(tables.assessment.c.id)).filter_by(solution_id=solution)
    if solution is None or (assessment := connection.scalar(query)) is None:
        return period
    solved = records.load_assessment(connection, assessment)
    assert solved.options and solved.solution
    if not is_good_enough(solved.options, options, insisted):
        return period
    period = period.solved(solved.options, solved.solution, "store")
    is_same = stored and (stored.digest, stored.incomplete) == (digest, quality.incomplete)
    return (
        replace(period, stored=stored)
        if stored and is_same and stored.is_solved_as_wanted
        else period
    )
