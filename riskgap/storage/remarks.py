"""Remarks on stored reports. A trigger withdraws them when the rows that they are about change."""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from riskgap.errors import RiskgapError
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
    if not _may(connection, "SELECT"):
        return ()
    query = sa.select(*report_remark.c[_COLUMNS]).filter_by(market=market, period=period)
    return tuple(Remark(*row) for row in connection.execute(query.order_by(report_remark.c.id)))


def replace(
    connection: sa.Connection, market: str, period: date, kind: str, remarks: Sequence[Remark]
) -> None:
    """Call it after the rows are written."""
    if all(_may(connection, right) for right in ("SELECT", "INSERT", "DELETE")):
        connection.execute(
            report_remark.delete().filter_by(market=market, period=period, kind=kind)
        )
        if remarks:
            rows = [dict(zip(_COLUMNS, one, strict=True), market=market) for one in remarks]
            connection.execute(report_remark.insert(), rows)
    elif any(remark.code != "unread_column" for remark in remarks):
        raise RiskgapError(
            "this role may not record that rows were left out or are estimates. Run "
            "deploy/roles.sql again, or GRANT SELECT, INSERT, DELETE ON riskgap.report_remark"
        )


def _may(connection: sa.Connection, right: str) -> bool:
    """A role from before this table existed can still load and read ordinary reports."""
    return bool(
        connection.scalar(sa.select(sa.func.has_table_privilege(report_remark.fullname, right)))
    )
