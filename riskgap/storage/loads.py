"""The record of loads. Each keeps the rows that it replaced, so that it can be undone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.intake.reports import Remark
from riskgap.storage import names
from riskgap.storage.rows import typed
from riskgap.storage.signature import Signature
from riskgap.storage.tables import load, load_part


class LoadedFile(BaseModel, frozen=True):
    name: str
    sha256: str


class Load(BaseModel):
    id: int
    market: str  # its present name
    made_by: str
    login: str  # to the database
    created_at: datetime
    files: list[LoadedFile]
    periods: list[date]
    rows_written: int
    rows_replaced: int
    reason: str | None
    undoes: int | None
    undone_by: int | None


@dataclass(frozen=True)
class Part:
    """What a load did to one table of one period."""

    load_id: int
    period: date
    kind: str
    owners: list[str]  # the banks or lenders whose rows it replaced
    rows_written: int
    rows_replaced: int
    fingerprint: str  # of the rows that it wrote
    left_empty: bool
    replaced_remarks: list[list]

    @property
    def remarks(self) -> list[Remark]:
        return [Remark(self.period, self.kind, *one) for one in self.replaced_remarks]


def add(
    connection: sa.Connection,
    market: str,
    signature: Signature,
    files: Sequence[LoadedFile] = (),
    undoes: int | None = None,
) -> int:
    values = {"made_by": signature.person, "reason": signature.reason, "undoes": undoes}
    listed = [file.model_dump() for file in files]
    added = load.insert().values(market=market, files=listed, **values)
    return connection.execute(added.returning(load.c.id)).scalar_one()


def add_part(connection: sa.Connection, part: Part) -> None:
    connection.execute(load_part.insert(), vars(part))


def every(connection: sa.Connection, market: str | None = None) -> list[Load]:
    """Oldest first."""
    ours = names.is_of(load.c.market, market) if market else sa.true()
    parts = sa.select(*load_part.c["load_id", "period", "rows_written", "rows_replaced"])
    by_load = defaultdict(list)
    for part in connection.execute(parts.join(load).where(ours)):
        by_load[part.load_id].append(part)
    rows = connection.execute(load.select().where(ours).order_by(load.c.id)).mappings().all()
    renamed, undoing = names.renames(connection), {row["undoes"]: row["id"] for row in rows}
    return [
        Load(
            **{**row, "market": renamed.get(row["market"], row["market"])},
            periods=sorted({part.period for part in by_load[row["id"]]}),
            rows_written=sum(part.rows_written for part in by_load[row["id"]]),
            rows_replaced=sum(part.rows_replaced for part in by_load[row["id"]]),
            undone_by=undoing.get(row["id"]),
        )
        for row in rows
    ]


def parts_since(connection: sa.Connection, market: str, number: int) -> list[Part]:
    """Of that load, and of the later ones in its periods, oldest first."""
    own = sa.select(load_part.c.period).filter_by(load_id=number).correlate(None)
    query = load_part.select().join_from(load_part, load).where(names.is_of(load.c.market, market))
    query = query.where(load.c.id >= number, load_part.c.period.in_(own))
    return typed(Part, connection.execute(query.order_by(load.c.id, load_part.c.period)))


def has_loaded(connection: sa.Connection, market: str, files: Sequence[LoadedFile]) -> bool:
    """Whether a load has had these very files, under any names."""
    hashes = [{"sha256": file.sha256} for file in files]
    same = sa.exists().where(names.is_of(load.c.market, market), load.c.files.contains(hashes))
    return bool(files and connection.scalar(sa.select(same)))


def was_emptied_by_undoing(connection: sa.Connection, market: str, period: date) -> bool:
    query = (
        sa.select(load.c.undoes.is_not(None) & load_part.c.left_empty)
        .join_from(load_part, load)
        .where(names.is_of(load.c.market, market), load_part.c.period == period)
        .order_by(load.c.id.desc(), load_part.c.left_empty.desc())
        .limit(1)
    )
    return bool(connection.scalar(query))


def last_is_an_undoing(connection: sa.Connection, market: str) -> bool:
    query = sa.select(load.c.undoes).where(names.is_of(load.c.market, market))
    return connection.scalar(query.order_by(load.c.id.desc()).limit(1)) is not None
