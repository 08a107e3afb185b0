"""A market's periods and solves without their links, typed as monitoring takes them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.period import measure_of
from riskgap.assessment.zero_gap import NOT_KNOWN
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.estimation.record import Estimate
from riskgap.intake.policy import Policy
from riskgap.monitoring.crossings import JudgedBy, PastAssessment
from riskgap.monitoring.head_starts import head_starts
from riskgap.monitoring.periods import Period, RecordedSolve, Solve, State, luck_of
from riskgap.monitoring.settings import BenchmarkSettings, effort_of
from riskgap.risk.gap import Gap, peak_gap
from riskgap.storage.names import is_of
from riskgap.storage.rows import reader, typed
from riskgap.storage.status import StatusSettings
from riskgap.storage.tables import (
    IS_CUT_SHORT,
    IS_VOID,
    assessment,
    market_input,
    measurement,
    network,
    period_state,
    solution,
    wholly_estimated,
)


@dataclass(frozen=True)
class StoredPeriod(Period):
    reason: str | None = None
    incomplete_reasons: Sequence[str] = ()
    judged_by: JudgedBy | None = None
    measurement_id: int | None = None
    peak_debtrank: float | None = None
    # These are of the last assessment.
    assessment_id: int | None = None
    assessed_at: datetime | None = None
    solution_id: int | None = None
    improved: bool = False


# These are not frozen, since that slows the reading of thousands of periods.
@dataclass
class _SolveRow:
    solution_id: int
    solved_digest: str
    options: str
    method_version: int
    improves: int | None
    actual: float
    benchmark: float
    # Release 0.1.0 stored neither DebtRank2, which it never had as an objective, nor peaks.
    actual_debtrank2: float
    benchmark_debtrank2: float
    actual_peak: float | None
    benchmark_peak: float
    least_peak: float | None


@dataclass
class _AssessedRow(_SolveRow):
    solved_policy: str
    solved_estimated: bool
    solved_incomplete: bool


@dataclass
class _LineageRow(_SolveRow):
    parent: int | None
    void: bool

    @property
    def lineage(self) -> tuple[int, int | None, int | None, bool]:
        """The fields of a `RecordedSolve` after its solve."""
        return self.solution_id, self.parent, self.improves, self.void


@dataclass
class _PastRow(_AssessedRow, _LineageRow):
    id: int
    period: date


@dataclass
class _PeriodRow:
    period: date
    state: State
    reason: str | None
    follows: date | None
    vanished: bool
    early: bool
    judged_by: str | None
    findings: list[dict[str, str]] | None  # only of an incomplete period
    measurement_id: int | None
    input_digest: str | None
    peak_debtrank: float | None
    risk: float | None
    incomplete: bool | None
    estimated: bool | None  # wholly
    estimate: dict[str, Any] | None
    assessment_id: int | None
    assessed_at: datetime | None
    solution_id: int | None
    cut_short: bool | None


def _text(column: sa.ColumnElement[Any], label: str) -> sa.Label[str]:
    """Settings are read as text, since few differ and each is then parsed once."""
    return sa.cast(column, sa.Text).label(label)


def _total(name: str, measure: str) -> sa.ColumnElement[float]:
    return solution.c.totals[name, measure].as_float()


_actual, _benchmark = network.alias("actual"), network.alias("benchmark")
_solved, _input = measurement.alias("solved"), market_input.alias("present")
_SETTINGS = (_text(solution.c.options, "options"), solution.c.method_version)
_OUTCOME = (
    *_SETTINGS,
    solution.c.id.label("solution_id"),
    solution.c.input_digest.label("solved_digest"),
    # Not the whole document, which takes long to parse for thousands of periods.
    *(_total(name, "peak_debtrank").label(f"{name}_peak") for name in ("actual", "benchmark")),
    _total("least_peak", "peak_debtrank").label("least_peak"),
    *(_total(name, "debtrank2").label(f"{name}_debtrank2") for name in ("actual", "benchmark")),
    solution.c.improves,
    _actual.c.total_debtrank.label("actual"),
    _benchmark.c.total_debtrank.label("benchmark"),
)
_PARENT = sa.func.coalesce(*solution.c["fitted_from", "improves", "started_from"]).label("parent")
_LINEAGE = (_PARENT, (IS_VOID | IS_CUT_SHORT).label("void"))
_SOLVES = (
    solution.join(market_input, market_input.c.digest == solution.c.input_digest)
    .join(_actual, _actual.c.id == market_input.c.network_id)
    .join(_benchmark, _benchmark.c.id == solution.c.benchmark_id)
)
_SOLVED_REPORTS = (
    _text(_solved.c.policy, "solved_policy"),
    wholly_estimated(_solved).label("solved_estimated"),
    _solved.c.quality["incomplete"].as_boolean().label("solved_incomplete"),
)
_INCOMPLETE = measurement.c.quality["incomplete"].as_boolean()
_PERIODS = (
    sa.select(
        *period_state.c["period", "state", "reason", "measurement_id", "assessment_id"],
        *period_state.c["follows", "vanished"],
        period_state.c.early.is_not(None).label("early"),
        _text(period_state.c.judged_by, "judged_by"),
        sa.case((_INCOMPLETE, period_state.c.findings)).label("findings"),
        *measurement.c["input_digest", "peak_debtrank"],
        _INCOMPLETE.label("incomplete"),
        wholly_estimated(measurement).label("estimated"),
        measurement.c.quality["estimate"].label("estimate"),
        assessment.c.created_at.label("assessed_at"),
        IS_CUT_SHORT.label("cut_short"),
        *_SOLVED_REPORTS,
        *_OUTCOME,
    )
    .select_from(period_state)
    .outerjoin(measurement, measurement.c.id == period_state.c.measurement_id)
    .outerjoin(assessment, assessment.c.id == period_state.c.assessment_id)
    .outerjoin(_solved, _solved.c.id == assessment.c.measurement_id)
    .outerjoin(_SOLVES, solution.c.id == assessment.c.solution_id)
    .order_by(period_state.c.period)
)
_by_bank = sa.func.unnest(network.c.debtrank2).column_valued("by_bank")
_RISKS = {
    measure: sa.select(total)
    .where(_input.c.digest == measurement.c.input_digest, network.c.id == _input.c.network_id)
    .scalar_subquery()
    for measure, total in (
        ("debtrank", network.c.total_debtrank),
        ("debtrank2", sa.select(sa.func.sum(_by_bank)).correlate(network).scalar_subquery()),
    )
}


def periods(connection: sa.Connection, market: str, settings: StatusSettings) -> list[StoredPeriod]:
    """Oldest first, and without their first solves. `settings` are today's."""
    risk = _RISKS.get(measure_of(settings.options), measurement.c.peak_debtrank)
    query = _PERIODS.add_columns(risk.label("risk")).where(period_state.c.market == market)
    wanted: dict[bool | None, BenchmarkSettings] = {
        estimated: BenchmarkSettings.wanted(settings.options, settings.policy, estimated)
        for estimated in (False, True)
    }
    result = connection.execute(query)
    own, solved = reader(_PeriodRow, result), reader(_AssessedRow, result)
    return [
        _period(
            one := own(row), solved(row) if one.solution_id else None, wanted.get(one.estimated)
        )
        for row in result.all()
    ]


def monitored_periods(
    connection: sa.Connection, market: str, settings: StatusSettings
) -> list[StoredPeriod]:
    """With their first solves, by which they are compared."""
    found = periods(connection, market, settings)
    rows = _lineage(connection, list({one.solve.digest for one in found if one.solve}))
    # Under no policy yet: a solve serves every period with its input, whatever gave them that.
    recorded = [RecordedSolve(_solve(row, "{}", False, False), *row.lineage) for row in rows]
    ahead, by_input = head_starts(recorded), defaultdict(list)
    for one in recorded:
        if not one.void:
            by_input[one.solve.digest].append(one)

    def first_solves(latest: Solve) -> tuple[Solve, ...]:
        firsts: dict[tuple[BenchmarkSettings, str], Solve] = {}
        for one in by_input[latest.digest]:
            settings = _for_reports(one.solve.settings, latest.settings)
            if (key := (settings, one.solve.effort)) not in firsts:
                firsts[key] = replace(one.solve, settings=settings, head_start=ahead[one.id])
        return tuple(firsts.values())

    return [replace(p, first_solves=first_solves(p.solve)) if p.solve else p for p in found]


def assessments(connection: sa.Connection, market: str) -> list[PastAssessment]:
    """Every assessment of the market, oldest first."""
    query = (
        sa.select(assessment.c.id, _solved.c.period, *_LINEAGE, *_SOLVED_REPORTS, *_OUTCOME)
        .select_from(assessment)
        .join(_solved, _solved.c.id == assessment.c.measurement_id)
        .join(_SOLVES, solution.c.id == assessment.c.solution_id)
        .where(is_of(_solved.c.market, market))
    )
    return [
        PastAssessment(_assessed(row), *row.lineage, row.id, row.period)
        for row in typed(_PastRow, connection.execute(query.order_by(assessment.c.id)))
    ]


def settings_by_assessment(connection: sa.Connection, market: str) -> dict[int, BenchmarkSettings]:
    query = (
        sa.select(assessment.c.id, *_SETTINGS, *_SOLVED_REPORTS[:2])
        .select_from(assessment.join(solution))
        .join(_solved, _solved.c.id == assessment.c.measurement_id)
        .where(is_of(_solved.c.market, market))
    )
    return {number: _settings(*stored)[0] for number, *stored in connection.execute(query)}


def _period(
    row: _PeriodRow, solved: _AssessedRow | None, wanted: BenchmarkSettings | None
) -> StoredPeriod:
    peak = row.peak_debtrank
    # Reports that release 0.1.0 measured get their peak when they are reassessed.
    if peak is None and solved and solved.solved_digest == row.input_digest:
        peak = solved.actual_peak
    return StoredPeriod(
        row.period,
        row.state,
        bool(row.incomplete),
        set_aside="vanished" if row.vanished else "future" if row.early else None,
        follows=row.follows,
        digest=row.input_digest,
        wanted=wanted,
        risk=peak if row.risk is None else row.risk,
        luck=luck_of(Estimate(**row.estimate), wanted.measure) if row.estimate and wanted else 0.0,
        solve=_assessed(solved) if solved and not row.cut_short else None,
        reason=row.reason or (NOT_KNOWN if row.cut_short else None),
        incomplete_reasons=[f["message"] for f in row.findings or () if f["code"] == "incomplete"],
        judged_by=_judged_by(row.judged_by) if row.judged_by else None,
        measurement_id=row.measurement_id,
        peak_debtrank=peak,
        assessment_id=row.assessment_id,
        assessed_at=row.assessed_at,
        solution_id=row.solution_id,
        improved=solved is not None and solved.improves is not None,
    )


def _lineage(connection: sa.Connection, digests: list[str]) -> list[_LineageRow]:
    """Every solve of these inputs, and all that they descend from, oldest first."""
    ids = sa.select(solution.c.id, _PARENT)
    ours = solution.c.input_digest == sa.any_(sa.literal(digests, sa.ARRAY(sa.Text)))
    # One that is only the companion of another, within the limits, is compared with none.
    assessed = sa.exists().where(assessment.c.solution_id == solution.c.id)
    line = ids.where(ours, assessed).cte("line", recursive=True)
    line = line.union(ids.join(line, line.c.parent == solution.c.id))
    query = sa.select(*_LINEAGE, *_OUTCOME).select_from(_SOLVES)
    query = query.where(solution.c.id.in_(sa.select(line.c.id)))
    return typed(_LineageRow, connection.execute(query.order_by(solution.c.id)))


def _assessed(row: _AssessedRow) -> Solve:
    return _solve(row, row.solved_policy, row.solved_estimated, row.solved_incomplete)


def _solve(row: _SolveRow, policy: str, estimated: bool, incomplete: bool) -> Solve:
    settings, effort = _settings(row.options, row.method_version, policy, estimated)
    gap, peaks = Gap(row.actual, row.benchmark), None
    if settings.measure == "debtrank2":
        gap = Gap(row.actual_debtrank2, row.benchmark_debtrank2)
    if (actual := row.actual_peak) is not None:
        least = {} if row.least_peak is None else {"least_peak": row.least_peak}
        peaks = peak_gap({"actual": actual, "benchmark": row.benchmark_peak, **least})
    return Solve(settings, effort, gap, peaks, row.solved_digest, incomplete)


@lru_cache(maxsize=256)
def _settings(
    options: str, method_version: int, policy: str, estimated: bool
) -> tuple[BenchmarkSettings, str]:
    given, rules = SolveOptions.model_validate_json(options), Policy.model_validate_json(policy)
    return BenchmarkSettings.of(given, rules, estimated, method_version), effort_of(given)


@lru_cache(maxsize=256)
def _for_reports(asked: BenchmarkSettings, reports: BenchmarkSettings) -> BenchmarkSettings:
    return replace(asked, policy=reports.policy, estimated=reports.estimated)


@lru_cache(maxsize=256)
def _judged_by(document: str) -> JudgedBy:
    return JudgedBy.model_validate_json(document)
