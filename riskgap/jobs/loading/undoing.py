"""Putting back what a load replaced. That is a load too, and keeps what it takes out."""

from collections.abc import Sequence

import sqlalchemy as sa

from riskgap.errors import InputError
from riskgap.intake.words import listed
from riskgap.jobs.loading import deals
from riskgap.jobs.loading.writing import LoadWriter, fingerprint, rows_of
from riskgap.storage import loads, reports
from riskgap.storage.loads import Load, Part
from riskgap.storage.queries.history import NotFoundError
from riskgap.storage.server.connection import lock
from riskgap.storage.signature import Signature


def undo(connection: sa.Connection, number: int, market: str | None, signature: Signature) -> int:
    """Returns the id of the undoing."""
    market = _load(loads.every(connection, market), number).market
    lock(connection, f"ingest {market}")
    every = loads.every(connection, market)
    load = _load(every, number)
    if load.undone_by:
        raise InputError(f"load {number} is undone already, by load {load.undone_by}")
    if load.undoes:
        raise InputError(f"load {number} undoes load {load.undoes}. Load those files again instead")
    standing = {one.id for one in every if not (one.undoes or one.undone_by)}
    parts = [
        one for one in loads.parts_since(connection, market, number) if one.load_id in standing
    ]
    own = [one for one in parts if one.load_id == number]
    _refuse_if_overwritten(own, [one for one in parts if one.load_id > number])
    writer = LoadWriter(connection, market, signature, undoes=number)
    if of_deals := [part for part in own if part.kind == deals.KIND]:
        deals.undo_deals(writer, of_deals, standing)
    for part in own:
        if part.kind != deals.KIND:
            _put_back(writer, part)
    return writer.recorded()


def _load(every: Sequence[Load], number: int) -> Load:
    if not (found := next((one for one in every if one.id == number), None)):
        raise NotFoundError(f"there is no load {number}. `riskgap loads` lists them")
    return found


def _refuse_if_overwritten(own: Sequence[Part], later: Sequence[Part]) -> None:
    owners = {(part.period, part.kind): {*part.owners} for part in own}
    for part in reversed(later):
        if both := sorted(owners.get((part.period, part.kind), set()).intersection(part.owners)):
            raise InputError(
                f"load {part.load_id} is in the way: it replaced the filings of {listed(both)} "
                f"for {part.period} again. Undo it first"
            )


def _put_back(writer: LoadWriter, part: Part) -> None:
    where, kind = (writer.connection, writer.market, part.period), part.kind
    before = reports.read_reports(*where)
    if fingerprint(rows_of(before, kind, part.owners)) != part.fingerprint:
        raise InputError(
            f"the rows of load {part.load_id} for {part.period} have been changed by SQL since. "
            "Nothing was undone. Load the right filings instead"
        )
    taken = writer.take_out(part.period, kind, part.owners)
    reports.put_back(writer.connection, kind, writer.market, part.period, part.load_id)
    after = reports.read_reports(*where)
    others = [one for one in before.remarks if one.table == kind and one.owner not in part.owners]
    written, is_empty = rows_of(after, kind, part.owners), not len(getattr(after, kind))
    writer.conclude(
        part.period, kind, part.owners, before, written, taken, others + part.remarks, is_empty
    )
