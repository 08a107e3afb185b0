"""After the migrations: what today's code derives from the rows that earlier releases stored."""

from dataclasses import replace

import sqlalchemy as sa

from riskgap.assessment.record import Measured, Solved
from riskgap.config import Thresholds
from riskgap.intake.policy import Policy
from riskgap.jobs.judging.status import newest_periods, status_of
from riskgap.risk.peak import peak_debtrank
from riskgap.storage import periods, policies, records
from riskgap.storage.queries.outline import Outline
from riskgap.storage.signature import Signature
from riskgap.storage.status import StatusSettings, save_status, stored_signals
from riskgap.storage.tables import (
    market_status,
    measurement,
    measurement_record,
    solution,
    solution_record,
)


def convert(connection: sa.Connection) -> None:
    _build_records(connection)
    for row in connection.execute(market_status.select()).all():
        _renew_status(connection, row)


def _build_records(connection: sa.Connection) -> None:
    lacking = sa.select(measurement.c.id).except_(sa.select(measurement_record.c.measurement_id))
    for number in connection.scalars(lacking).all():
        measured = records.load_measurement(connection, number)
        if not measured.peaks:  # release 0.1.0 stored none
            measured = replace(measured, peaks={"actual": peak_debtrank(measured.input.market)})
        records.add_measured(connection, number, Measured.of(measured))
    unrecorded = (
        sa.select(solution.c.id, sa.func.min(measurement.c.id))
        .join(measurement, measurement.c.input_digest == solution.c.input_digest)
        .where(solution.c.id.not_in(sa.select(solution_record.c.solution_id)))
        .group_by(solution.c.id)
        .order_by(solution.c.id)  # each after those that it descends from
    )
    for number, of_input in connection.execute(unrecorded).all():
        measured = records.load_measurement(connection, of_input)
        record = Solved.of(records.load_solution(connection, number, measured))
        records.add_solved(connection, number, records.in_its_line(connection, number, record))


def _renew_status(connection: sa.Connection, row: sa.Row) -> None:
    """So that it is served, and verifies, before any daemon has run. No episode is judged."""
    last = Thresholds(**row.status["thresholds"])
    settings = StatusSettings(**row.settings or _settings_of_0_1_0(connection, row.market, last))
    if not policies.changes(connection, row.market):  # so that a run without the config keeps it
        chosen = Policy(**settings.policy.model_dump(exclude_defaults=True))
        policies.change(connection, row.market, chosen, Signature("upgrade"))
    newest = newest_periods(Outline(connection, row.market, settings))
    signals = stored_signals(connection, row.market)
    if status := status_of(connection, row.market, settings, newest, signals, last):
        save_status(connection, status, settings, row.detector_version)


def _settings_of_0_1_0(connection: sa.Connection, market: str, last: Thresholds) -> dict:
    """That release kept none beside a status, so they are taken from the newest periods."""
    found: dict = {"thresholds": last}
    for one in sorted(periods.with_settings(connection, market), key=lambda one: one.period):
        found["policy"] = one.policy
        if one.options and not one.wholly_estimated:
            found["options"] = one.options
    return found
