"""Writing one load. It replaces filings owner by owner, and only those that differ."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from riskgap.intake.reports import OWNERS, SCHEMAS, Remark, Reports
from riskgap.intake.words import code_key
from riskgap.jobs.loading.differences import distinct
from riskgap.storage import loads, remarks, reports
from riskgap.storage.loads import LoadedFile, Part
from riskgap.storage.signature import Signature


@dataclass(frozen=True)
class Replacement:
    """What the `new` rows of one period do to one table of its `old` ones."""

    kind: str
    new: Reports
    old: Reports
    replaces_all: bool  # otherwise the filings of owners that it does not list stay

    @cached_property
    def listed(self) -> set[str]:
        """The owners in the files, even with bad rows only, in any spelling that is stored."""
        named, banks = _owners(self.new, self.kind), set(self.old.banks["bank"].to_pylist())
        spelt = {code_key(code): code for code in named}
        same = (code for code in self.stored if code_key(code) in spelt)
        return named | {code for code in same if not {code, spelt[code_key(code)]} <= banks}

    @cached_property
    def stored(self) -> set[str]:
        return _owners(self.old, self.kind)

    @property
    def replaced(self) -> set[str]:
        return self.listed | self.stored if self.replaces_all else self.listed

    @cached_property
    def changed(self) -> set[str]:
        """The owners whose filings will be other than they are."""
        if not self.stored & self.listed:
            return self.replaced
        names, before = SCHEMAS[self.kind].names[1:], rows_of(self.old, self.kind, self.replaced)
        sides = (before, 1), (distinct(self.kind, getattr(self.new, self.kind)), -1)
        both = pa.concat_tables(
            rows.select(names).append_column("side", pa.array(np.full(len(rows), sign)))
            for rows, sign in sides
        )
        sums = both.group_by(names).aggregate([("side", "sum")])
        differing = sums.filter(pc.not_equal(sums["side_sum"], 0))[OWNERS[self.kind]]
        said = {*self._remarks(self.old, self.replaced)} ^ {*self._remarks(self.new, self.listed)}
        return {*differing.unique().to_pylist(), *(remark.owner for remark in said)}

    def after(self) -> tuple[pa.Table, list[Remark]]:
        """The table's rows and remarks, as they will stand."""
        kept, rows = self.stored - self.replaced, getattr(self.new, self.kind)
        if kept:
            rows = pa.concat_tables(
                [rows, rows_of(self.old, self.kind, kept)], promote_options="default"
            )
        return rows, self._remarks(self.new, self.listed) + self._remarks(self.old, kept)

    def _remarks(self, of: Reports, owners: Collection[str]) -> list[Remark]:
        return [one for one in of.remarks if one.table == self.kind and one.owner in owners]


def replacements(new: Reports, old: Reports, replaces_all: bool) -> list[Replacement]:
    """A table with no new rows stays as it is."""
    return [Replacement(kind, new, old, replaces_all) for kind in OWNERS if len(getattr(new, kind))]


def after_load(new: Reports, old: Reports, changes: Sequence[Replacement]) -> Reports:
    after = {one.kind: one.after() for one in changes}
    for kind in OWNERS.keys() - after.keys():
        after[kind] = getattr(old, kind), [one for one in old.remarks if one.table == kind]
    said = (*after["banks"][1], *after["exposures"][1])
    return replace(new, banks=after["banks"][0], exposures=after["exposures"][0], remarks=said)


@dataclass
class LoadWriter:
    """The load goes on record with its first change, so one that changes nothing leaves none."""

    connection: sa.Connection
    market: str
    signature: Signature
    files: Sequence[LoadedFile] = ()
    undoes: int | None = None
    id: int | None = None

    def write(self, period: date, change: Replacement) -> None:
        if owners := change.changed:
            rows = distinct(change.kind, rows_of(change.new, change.kind, owners))
            taken = self.take_out(period, change.kind, owners & change.stored)
            reports.add_rows(self.connection, change.kind, self.market, rows)
            left, said = change.after()
            self.conclude(period, change.kind, owners, change.old, rows, taken, said, not len(left))

    def take_out(self, period: date, kind: str, owners: Collection[str]) -> int:
        number, where = self.recorded(), (self.connection, kind, self.market, period)
        return reports.take_out(*where, sorted(owners), number) if owners else 0

    def conclude(
        self,
        period: date,
        kind: str,
        owners: Collection[str],
        old: Reports,
        written: pa.Table,
        taken: int,
        said: Sequence[Remark],
        left_empty: bool,
    ) -> None:
        """Writing rows withdraws the remarks on them, and may those on other lenders' too."""
        if said or old.remarks:
            remarks.replace(self.connection, self.market, period, kind, said)
        gone = [[*one[2:]] for one in old.remarks if one.table == kind and one.owner in owners]
        facts = len(written), taken, fingerprint(written), left_empty, gone
        loads.add_part(self.connection, Part(self.recorded(), period, kind, sorted(owners), *facts))

    def recorded(self) -> int:
        if self.id is None:
            self.id = loads.add(
                self.connection, self.market, self.signature, self.files, self.undoes
            )
        return self.id


def rows_of(of: Reports, kind: str, owners: Collection[str]) -> pa.Table:
    rows = getattr(of, kind)
    theirs = pc.is_in(rows[OWNERS[kind]], pa.array([*owners], pa.string()))
    return rows if pc.all(theirs).as_py() else rows.filter(theirs)


def fingerprint(rows: pa.Table) -> str:
    """Enough to notice that someone has written to them since."""
    figures = (column.drop_null() for column in rows.columns if column.type == pa.float64())
    return f"{len(rows)} {math.fsum(x for column in figures for x in column.to_numpy().tolist())!r}"


def _owners(of: Reports, kind: str) -> set[str]:
    with_rows = getattr(of, kind)[OWNERS[kind]].unique().to_pylist()
    return {*with_rows, *(remark.owner for remark in of.remarks if remark.table == kind)}
