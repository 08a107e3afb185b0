"""Questions about the past, answered from the documented views."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Literal

import sqlalchemy as sa
from pydantic import BaseModel, Field

from riskgap.assessment.period import Assessment
from riskgap.assessment.record import Measured, Solved
from riskgap.benchmark.solution import SearchKind
from riskgap.errors import InputError
from riskgap.monitoring.comparison import current_period
from riskgap.monitoring.episodes import Episode, SignalStatus
from riskgap.monitoring.events import RecordedEvent
from riskgap.monitoring.periods import State
from riskgap.monitoring.status import Crossing
from riskgap.risk.gap import Measure, Objective
from riskgap.storage import decisions, episodes, names, periods, policies, records, tables
from riskgap.storage.decisions import Decision
from riskgap.storage.policies import PolicyChange
from riskgap.storage.server.connection import row_of
from riskgap.storage.status import revisions, stored_signals


class NotFoundError(InputError):
    """The store holds no such market, period or assessment."""


class _Figures(BaseModel):
    period: date
    assessment_id: int | None
    input_digest: str | None
    actual: float | None
    benchmark: float | None
    maximum: float | None
    lower_bound: float | None
    debtrank_bound: float | None
    gap: float | None
    gap_ratio: float | None
    optimality_gap: float | None
    estimated: bool | None
    incomplete: bool | None
    volume: float | None
    equity: float | None
    measure: Measure | None  # what the benchmark lowers
    avoidable_share: float | None  # in that measure
    objective: Objective | None
    method_version: int | None
    settled: bool | None
    peak_debtrank: float | None
    benchmark_peak_debtrank: float | None
    peak_gap: float | None
    peak_gap_ratio: float | None
    debtrank2: float | None
    benchmark_debtrank2: float | None
    search: SearchKind | None = None
    balance_sheets_from: date | None = None  # where some are carried forward
    improved_from: int | None = None  # the assessment that further search has bettered
    extended_limit: float | None = None  # only in some assessments of method 2
    peak_debtrank_within_limits: float | None = None
    peak_gap_within_limits: float | None = None
    peak_gap_ratio_within_limits: float | None = None
    # These three only where some loans are reported and the rest estimated.
    estimated_volume_share: float | None = None
    peak_debtrank_low: float | None = None  # over the draws
    peak_debtrank_high: float | None = None
    # Gaps are comparable only where this is the same.
    settings: str | None = Field(None, exclude=True, validation_alias="comparable_by")

    @property
    def wholly_estimated(self) -> bool:
        return bool(self.estimated) and self.estimated_volume_share is None

    @property
    def risks(self) -> tuple[float | None, float | None]:
        """The actual network's and the benchmark's, in what the benchmark lowers."""
        if self.measure == "debtrank2":
            return self.debtrank2, self.benchmark_debtrank2
        if self.measure == "debtrank":
            return self.actual, self.benchmark
        peak = self.peak_debtrank
        return peak, None if peak is None or self.peak_gap is None else peak - self.peak_gap


class PeriodFigures(_Figures):
    """A period as it stands now."""

    state: State
    reason: str | None
    set_aside: Literal["future", "vanished"] | None = None  # why it is rejected, if for that
    limit_breaches: int | None = None
    follows: date | None = Field(None, exclude=True)

    @classmethod
    def of(cls, assessment: Assessment) -> "PeriodFigures":
        """The row that the views would have for a solved assessment that is in no store."""
        measured, solved = Measured.of(assessment), Solved.of(assessment)
        within, estimate = assessment.gap_within_limits, measured.quality.estimate
        drawn = estimate.peak_debtrank.model_dump() if estimate else {}
        networks = {
            "actual": measured.actual,
            "benchmark": solved.benchmark,
            "maximum": solved.maximum,
        }
        return cls.model_validate(
            {**dict(measured.quality), **dict(solved.proof), **dict(measured), **dict(solved)}
            | {name: totals and totals.debtrank for name, totals in networks.items()}
            | dict(measured.actual)
            | {f"benchmark_{name}": value for name, value in solved.benchmark}
            | {f"{name}_within_limits": value for name, value in within or ()}
            | {f"peak_debtrank_{end}": value for end, value in drawn.items()}
            | {"limit_breaches": None if assessment.breaches is None else len(assessment.breaches)}
            | {"state": "assessed", "reason": None, "assessment_id": None}
        )


class Version(_Figures):
    """One of a period's assessments; with no `assessment_id`, reports that were only measured."""

    created_at: datetime
    is_current: bool
    void: bool = False  # its zero is no result: the search had found no benchmark


class MarketHistory(BaseModel):
    market: str
    periods: list[PeriodFigures]
    assessments: list[Version]
    crossings: list[Crossing]
    decisions: list[Decision] = []
    policy_changes: list[PolicyChange] = []
    signals: list[SignalStatus] = []
    episodes: list[Episode] = []  # as a clean load would find them
    episode_events: list[RecordedEvent] = []  # what was raised and ended at the time

    def only(self, period: date | None) -> "MarketHistory":
        lists = ("periods", "assessments", "crossings", "decisions", "episode_events")
        kept = {
            name: [e for e in getattr(self, name) if period in (None, e.period)] for name in lists
        }
        kept["episodes"] = [e for e in self.episodes if e.since <= (period or e.since) <= e.last]
        return self.model_copy(update=kept)


@dataclass(frozen=True)
class Stored:
    market: str
    assessment_id: int | None  # None while only the actual figures exist
    assessment: Assessment


def markets(connection: sa.Connection) -> list[str]:
    """All that have, or once had, an examined period."""
    named = sa.select(tables.measurement.c.market).distinct()
    renamed = names.renames(connection)
    # Reports that still arrive under a former name have a status of their own, as rejected.
    present = {renamed.get(name, name) for name in connection.scalars(named)}
    return sorted(present | revisions(connection).keys())


def one_market(connection: sa.Connection, market: str | None) -> str:
    known = markets(connection)
    if market in known or (market is None and len(known) == 1):
        return market or known[0]
    if market and (renamed := names.renames(connection).get(market)):
        raise NotFoundError(f"market {market!r} has been renamed {renamed!r}")
    if not known:
        raise NotFoundError("nothing is assessed yet. Load reports, then run `riskgap run --once`")
    cause = "name a market" if market is None else f"there is no market {market!r}"
    raise NotFoundError(f"{cause}; the store has {', '.join(map(repr, known))}")


def period_figures(
    connection: sa.Connection, market: str, period: date | None = None
) -> list[PeriodFigures]:
    """Of every period, or of that one."""
    query = sa.text("""
        SELECT h.*, p.follows FROM riskgap.period_history h
        JOIN riskgap.period_state p USING (market, period)
        WHERE market = :market AND period BETWEEN :first AND :last ORDER BY period
    """)
    asked = {"market": market, "first": period or date.min, "last": period or date.max}
    return [PeriodFigures(**row) for row in connection.execute(query, asked).mappings()]


def versions(connection: sa.Connection, market: str) -> list[Version]:
    query = sa.text("""
        SELECT * FROM riskgap.assessment_history WHERE market = :market
        ORDER BY period, measurement_id, assessment_id
    """)
    return [Version(**row) for row in connection.execute(query, {"market": market}).mappings()]


def crossings(
    connection: sa.Connection,
    market: str,
    first: date = date.min,
    last: date = date.max,
    most: int | None = None,
) -> list[Crossing]:
    """Of the periods from `first` to `last`: the `most` newest, oldest first."""
    query = sa.text("""
        SELECT * FROM riskgap.crossing_history
        WHERE market = :market AND period BETWEEN :first AND :last
        ORDER BY period DESC, id DESC LIMIT :most
    """)
    asked = {"market": market, "first": first, "last": last, "most": most}
    return [Crossing(**row) for row in connection.execute(query, asked).mappings()][::-1]


def headline(series: list[PeriodFigures], solved_first: bool = True) -> PeriodFigures | None:
    """The current period (if `solved_first`, of those with a gap), or the nearest thing to it."""
    solved = current_period(p for p in series if p.gap is not None) if solved_first else None
    return (
        solved
        or current_period(series)
        or max(
            series, key=lambda p: (p.actual is not None, not p.set_aside, p.period), default=None
        )
    )


def find(
    connection: sa.Connection,
    market: str | None = None,
    period: date | None = None,
    assessment_id: int | None = None,
) -> Stored:
    """An assessment by its id, or the current figures of a period (by default, the headline)."""
    if assessment_id is None:
        market, found = _current(connection, market, period)
        if found.assessment_id is None:
            measurement = periods.measurement_id(connection, market, found.period)
            return Stored(market, None, unsolved(connection, market, measurement))
        assessment_id = found.assessment_id
    market = _market_of(connection, assessment_id)
    return Stored(market, assessment_id, records.load_assessment(connection, assessment_id))


def unsolved(connection: sa.Connection, market: str, measurement_id: int) -> Assessment:
    """The actual figures, with the limits that its period's loans were checked against."""
    measured = records.load_measurement(connection, measurement_id)
    counted = periods.breaches_of(connection, market, measured.input.period)
    return replace(measured, limits=counted.limits if counted else None)


def with_network(
    connection: sa.Connection,
    network: str,
    market: str | None,
    period: date | None,
    assessment_id: int | None,
) -> Assessment:
    """What `find` gives, provided that it has this network."""
    found = find(connection, market, period, assessment_id).assessment
    if network not in found.networks:
        cause = "has no such network" if found.solution else "is not solved yet"
        raise NotFoundError(f"the period {cause}")
    return found


def solved_id(
    connection: sa.Connection, market: str | None, period: date | None, assessment_id: int | None
) -> int:
    """The id of the assessment that `find` would give, without loading it."""
    if assessment_id is not None:
        _market_of(connection, assessment_id)  # raises if there is none
        return assessment_id
    market, found = _current(connection, market, period)
    if found.assessment_id is None:
        raise NotFoundError(f"{found.period} of market {market!r} has no benchmark yet")
    return found.assessment_id


def market_history(connection: sa.Connection, market: str) -> MarketHistory:
    return MarketHistory(
        market=market,
        periods=period_figures(connection, market),
        assessments=versions(connection, market),
        crossings=crossings(connection, market),
        decisions=decisions.every(connection, market),
        policy_changes=policies.changes(connection, market),
        signals=stored_signals(connection, market),
        episodes=episodes.stored_episodes(connection, market),
        episode_events=episodes.events(connection, market),
    )


def _current(
    connection: sa.Connection, market: str | None, period: date | None
) -> tuple[str, PeriodFigures]:
    market = one_market(connection, market)
    found = headline(period_figures(connection, market, period))
    if found is None:
        raise NotFoundError(f"market {market!r} has no reports{f' for {period}' if period else ''}")
    if found.actual is None:
        raise NotFoundError(f"{found.period} of market {market!r} was rejected: {found.reason}")
    return market, found


def _market_of(connection: sa.Connection, assessment_id: int) -> str:
    pair = 0 < assessment_id < 2**63 and row_of(connection, tables.assessment, id=assessment_id)
    if not pair:
        raise NotFoundError(f"there is no assessment {assessment_id}")
    recorded = row_of(connection, tables.measurement, id=pair.measurement_id).market
    return names.renames(connection).get(recorded, recorded)
