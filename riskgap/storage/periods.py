"""Where each reported period stands, and which are next to be solved."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any, TypedDict

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION
from riskgap.intake.findings import Finding
from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity import Profile
from riskgap.monitoring.habit import Arrival
from riskgap.monitoring.periods import State
from riskgap.monitoring.status import PeriodProblem
from riskgap.risk.gap import Objective
from riskgap.risk.limits import Limits
from riskgap.storage.names import is_of
from riskgap.storage.queues import UNTRIED, Queue
from riskgap.storage.rows import typed
from riskgap.storage.server.connection import upsert
from riskgap.storage.tables import (
    HAS_PROBLEM,
    IS_CUT_SHORT,
    assessment,
    measurement,
    solution,
    solution_within_limits,
    wholly_estimated,
)
from riskgap.storage.tables import period_state as state

QUEUE = Queue(state, "measured")
# Rejected for a limit that the settings may have raised since.
_MAY_PASS_NOW = state.c.early.is_not(None) | state.c.findings.contains([{"code": "over_limit"}])


class EarlyArrival(TypedDict):
    """Of reports that were set aside for a date in the future."""

    digest: str
    arrival: str  # the day, as YYYY-MM-DD


@dataclass(frozen=True)
class PeriodState:
    reason: str | None
    measurement_id: int | None
    assessment_id: int | None
    had_loans: bool | None
    solve_again: bool
    early: EarlyArrival | None


@dataclass(frozen=True)
class LaterPeriod:
    period: date
    compared_with: str  # the digest of the profile that it was handed
    follows: date | None
    stands_alone: bool | None  # it hands on its own profile


class BreachCount(BaseModel):
    limits: Limits
    count: int | None  # None where no loan is reported
    warning: str | None


class PeriodSettings(BaseModel):
    """What a period was read and solved under."""

    period: date
    state: State
    policy: Policy
    rules_version: int
    scenarios: dict[str, dict[str, Any]]
    may_pass_now: bool
    breaches: BreachCount | None
    wholly_estimated: bool | None
    options: SolveOptions | None
    method_version: int | None


@dataclass(frozen=True)
class NearSolution:
    solution_id: int
    period: date


def markets(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(state.c.market).distinct()))


def state_of(connection: sa.Connection, market: str, period: date) -> PeriodState | None:
    query = state.select().filter_by(market=market, period=period)
    return next(iter(typed(PeriodState, connection.execute(query))), None)


def measurement_id(connection: sa.Connection, market: str, period: date) -> int:
    """Of a period that is known to have one. Raises NoResultFound otherwise."""
    query = sa.select(state.c.measurement_id).filter_by(market=market, period=period)
    return connection.execute(query.where(state.c.measurement_id.is_not(None))).scalar_one()


def version_with(
    connection: sa.Connection, market: str, period: date, digest: str
) -> tuple[int, int | None]:
    """The measurement and the last assessment that the period has had with that input."""
    query = (
        sa.select(measurement.c.id, assessment.c.id)
        .outerjoin(assessment, assessment.c.measurement_id == measurement.c.id)
        .where(is_of(measurement.c.market, market), measurement.c.period == period)
        .where(measurement.c.input_digest == digest)
        .order_by(assessment.c.id.desc().nulls_last())
    )
    found, assessed = connection.execute(query.limit(1)).one()
    return found, assessed


def profile_of(connection: sa.Connection, market: str, period: date) -> Profile | None:
    stored = connection.scalar(sa.select(state.c.profile).filter_by(market=market, period=period))
    return Profile.model_validate(stored) if stored else None


def breaches_of(connection: sa.Connection, market: str, period: date) -> BreachCount | None:
    stored = connection.scalar(sa.select(state.c.breaches).filter_by(market=market, period=period))
    return BreachCount.model_validate(stored) if stored else None


def after(
    connection: sa.Connection, market: str, period: date, most: int | None = None
) -> list[LaterPeriod]:
    """Oldest first."""
    own = state.c.profile["period"].astext == sa.cast(state.c.period, sa.Text)
    query = sa.select(*state.c["period", "compared_with", "follows"], own.label("stands_alone"))
    later = query.where(state.c.market == market, state.c.period > period)
    return typed(LaterPeriod, connection.execute(later.order_by(state.c.period).limit(most)))


def carrying(connection: sa.Connection, market: str, days: Collection[date]) -> list[date]:
    """The periods that the balance sheets of these days may change."""
    day = sa.func.unnest(sa.literal([*days], sa.ARRAY(sa.Date))).column_valued("day")
    reached = sa.exists().where(state.c.sheets_from <= day, day < state.c.period)
    query = sa.select(state.c.period).filter_by(market=market).where(state.c.period > min(days))
    return list(
        connection.scalars(query.where(state.c.sheets_from.is_not(None), reached.correlate(state)))
    )


def between(connection: sa.Connection, market: str, after: date | None, before: date) -> list[date]:
    query = sa.select(state.c.period).filter_by(market=market)
    return list(
        connection.scalars(
            query.where(state.c.period > (after or date.min), state.c.period < before)
        )
    )


def counts(connection: sa.Connection, market: str) -> dict[State, int]:
    query = sa.select(state.c.state, sa.func.count().label("periods")).filter_by(market=market)
    return {row.state: row.periods for row in connection.execute(query.group_by(state.c.state))}


def problems(connection: sa.Connection, market: str) -> list[PeriodProblem]:
    found, query = [], state.c["period", "state", "reason", "vanished", "early", "findings"]
    for row in connection.execute(
        sa.select(*query).filter_by(market=market).where(sa.text(HAS_PROBLEM))
    ):
        incomplete = [one["message"] for one in row.findings if one["code"] == "incomplete"]
        if row.state == "failed" or (row.state == "rejected" and not incomplete):
            kind = "vanished" if row.vanished else "future" if row.early else row.state
            found.append(PeriodProblem(period=row.period, state=kind, reason=row.reason))
        found += [
            PeriodProblem(period=row.period, state="incomplete", reason=why) for why in incomplete
        ]
    return found


def note_complete(connection: sa.Connection, market: str, period: date) -> None:
    first_time = state.update().filter_by(market=market, period=period, complete_at=None)
    connection.execute(first_time.values(complete_at=sa.func.now()))


def arrivals(connection: sa.Connection, market: str, last: date, most: int) -> list[Arrival]:
    """Of the periods up to `last`, newest first."""
    query = sa.select(*state.c["period", "first_seen_at", "complete_at"]).filter_by(market=market)
    query = query.where(state.c.period <= last).order_by(state.c.period.desc()).limit(most)
    return typed(Arrival, connection.execute(query))


def findings_of(connection: sa.Connection, market: str, period: date) -> list[Finding]:
    query = sa.select(state.c.findings).filter_by(market=market, period=period)
    return [Finding.model_validate(one) for one in connection.execute(query).scalar_one()]


def in_the_future(connection: sa.Connection, market: str) -> list[date]:
    query = sa.select(state.c.period).where(state.c.market == market, state.c.early.is_not(None))
    return list(connection.scalars(query))


def misfiled(connection: sa.Connection, market: str) -> list[date]:
    """Periods whose state points at a record that is not theirs. Only tampering does that."""
    solved = sa.select(assessment.c.measurement_id).where(assessment.c.id == state.c.assessment_id)
    named = measurement.c.id.in_(
        [state.c.measurement_id, solved.correlate(state).scalar_subquery()]
    )
    foreign = (measurement.c.period != state.c.period) | ~is_of(measurement.c.market, market)
    query = sa.select(state.c.period).filter_by(market=market).order_by(state.c.period)
    return list(connection.scalars(query.where(sa.exists().where(named, foreign))))


def save(connection: sa.Connection, market: str, period: date, **values: object) -> None:
    upsert(connection, state, market=market, period=period, **values)


def update(connection: sa.Connection, market: str, period: date, **values: object) -> None:
    connection.execute(state.update().filter_by(market=market, period=period).values(values))


def forget(connection: sa.Connection, market: str, period: date) -> None:
    connection.execute(state.delete().filter_by(market=market, period=period))


def with_settings(connection: sa.Connection, market: str) -> list[PeriodSettings]:
    query = (
        sa.select(
            *state.c["period", "state", "policy", "rules_version", "scenarios", "breaches"],
            _MAY_PASS_NOW.label("may_pass_now"),
            wholly_estimated(measurement).label("wholly_estimated"),
            *solution.c["options", "method_version"],
        )
        .outerjoin(measurement, measurement.c.id == state.c.measurement_id)
        .outerjoin(assessment, assessment.c.id == state.c.assessment_id)
        .outerjoin(solution, solution.c.id == assessment.c.solution_id)
        .where(state.c.market == market)
    )
    return [PeriodSettings(**row) for row in connection.execute(query).mappings()]


def nearest_solution(
    connection: sa.Connection, market: str, period: date, objective: Objective, within_limits: bool
) -> NearSolution | None:
    """That of the period's earlier reports, or else of the nearest period.

    Only one by this method and objective: a network that is good by another is a poor start.
    With `within_limits`, it is the nearest one within the limits.
    """
    query = (
        sa.select(assessment.c.solution_id, measurement.c.period)
        .select_from(assessment)
        .join(measurement, measurement.c.id == assessment.c.measurement_id)
        .join(solution, solution.c.id == assessment.c.solution_id)
        .where(is_of(measurement.c.market, market), solution.c.method_version == METHOD_VERSION)
        .where(solution.c.options.contains({"objective": objective}), ~IS_CUT_SHORT)
        .limit(1)
    )
    if within_limits:
        companion = solution_within_limits.c
        query = query.join(solution_within_limits, companion.solution_id == solution.c.id)
        query = query.with_only_columns(
            companion.limited_id.label("solution_id"), measurement.c.period
        )
    day, latest = measurement.c.period, assessment.c.id.desc()
    sides = (
        query.where(day <= period).order_by(day.desc(), latest),
        query.where(day > period).order_by(day, latest),
    )
    found = [one for side in sides for one in typed(NearSolution, connection.execute(side))]
    return min(found, key=lambda one: abs(one.period - period), default=None)


def request_solves(connection: sa.Connection, market: str, period: date | None) -> int:
    """Returns how many periods will be solved again."""
    chosen = state.update().where(state.c.market == market, state.c.state != "rejected")
    chosen = chosen if period is None else chosen.filter_by(period=period)
    values = {**UNTRIED, "state": "measured", "solve_again": True}
    return connection.execute(chosen.values(values)).rowcount
