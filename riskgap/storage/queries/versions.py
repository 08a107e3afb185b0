"""The versions of a period, by which an address names a result that stays what it was."""

import re
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.storage import periods, records
from riskgap.storage.names import is_of
from riskgap.storage.queries.history import NotFoundError, PeriodFigures, unsolved
from riskgap.storage.tables import assessment, measurement


class PeriodVersion(NamedTuple):
    measurement_id: int
    assessment_id: int | None
    input_digest: str

    @property
    def name(self) -> str:
        """The assessment's id, or "m" and the measurement's while there is none."""
        return str(self.assessment_id or f"m{self.measurement_id}")


def present(connection: sa.Connection, market: str, row: PeriodFigures) -> PeriodVersion | None:
    """None if the period is rejected."""
    if row.actual is None:
        return None
    name = row.assessment_id or f"m{periods.measurement_id(connection, market, row.period)}"
    return named(connection, market, row.period, str(name))


def named(connection: sa.Connection, market: str, period: date, name: str) -> PeriodVersion:
    ours = is_of(measurement.c.market, market), measurement.c.period == period
    found = None
    if parts := re.fullmatch(r"(m?)([0-9]{1,18})", name):
        by = measurement if parts[1] else assessment
        query = sa.select(
            measurement.c.id, sa.null() if parts[1] else by.c.id, measurement.c.input_digest
        )
        query = query if parts[1] else query.join_from(measurement, assessment)
        found = connection.execute(query.where(*ours, by.c.id == int(parts[2]))).first()
    if not found:
        raise NotFoundError(f"{period} of market {market!r} has no version {name[:60]!r}")
    return PeriodVersion(*found)


def load(connection: sa.Connection, market: str, version: PeriodVersion) -> Assessment:
    if version.assessment_id:
        return records.load_assessment(connection, version.assessment_id)
    return unsolved(connection, market, version.measurement_id)
