"""Remarks on stored reports. A trigger withdraws them when the rows that they are about change."""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from riskgap.intake.reports import Remark
from riskgap.storage.tables import metadata

report_remark = sa.Table(
    "report_remark",
    metadata,
    sa.Column("id", sa.BigInteger, sa.Identity(always=True), primary_key=True),
    sa.Column("market", sa.Text, nullable=False),
    sa.Column("period", sa.Date, nullable=False),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("kind", "owner", "code", "message")),
    sa.Column("volume", sa.Double),
    sa.Index("remark_by_period", "market", "period"),
)
_COLUMNS = ("period", "kind", "owner", "code", "message", "volume")  # in the order of a Remark


def read(connection: sa.Connection, market: str, period: date) -> tuple[Remark, ...]:
    query = sa.select(*report_remark.c[_COLUMNS]).filter_by(market=market, period=period)
    return tuple(Remark(*row) for row in connection.execute(query.order_by(report_remark.c.id)))


def replace(
    connection: sa.Connection, market: str, period: date, kind: str, remarks: Sequence[Remark]
) -> None:
    """Call it after the rows are written."""
    connection.execute(report_remark.delete().filter_by(market=market, period=period, kind=kind))
    if remarks:
        rows = [dict(zip(_COLUMNS, one, strict=True), market=market) for one in remarks]
        connection.execute(report_remark.insert(), rows)
