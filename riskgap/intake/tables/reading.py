"""One table on its way from cells to rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from riskgap.intake.account import FileAccount
from riskgap.intake.findings import Finding, Severity
from riskgap.intake.formats.decoding import USUAL
from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.headers import KEYS, NUMERIC, Match, places_of
from riskgap.intake.tables.load import LoadContext
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.units import Unit
from riskgap.risk.arrays import Mask

QUERY = "query"  # the format of a warehouse's answer, whose rows have no order


class Statement(NamedTuple):
    """What a file says of one field's unit."""

    field: str
    unit: Unit
    where: str
    in_heading: bool = True  # or in a caption; otherwise in the cells
    period: date | None = None  # None: for all the file's periods
    doubt: str = ""  # what to do if this is no unit after all; for the message


@dataclass
class Reading:
    kind: str  # as in Layout
    grid: Grid
    options: ReadOptions
    known: frozenset[str]  # the banks that the other table names, by their code_key
    non_banks: frozenset[str] = frozenset()  # borrowers whose rows are skipped, likewise
    load: LoadContext = field(default_factory=LoadContext)
    found: dict[str, Match] = field(default_factory=dict)
    captions: list[str] = field(default_factory=list)  # text above and below the table
    subheadings: dict[str, list[str]] = field(default_factory=dict)  # by a column's header
    breaks: list[int] = field(default_factory=list)  # rows that repeat the header
    statements: list[Statement] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list, init=False)
    account: FileAccount = field(init=False)

    def __post_init__(self) -> None:
        grid = self.grid = self.grid.without_empty_rows()
        self.account = FileAccount(
            table=self.kind,
            file=grid.file,
            format=grid.format,
            sheet=grid.sheet,
            encoding=grid.encoding,
            notes=list(grid.notes),
        )
        if self.assumes_encoding:
            self.account.notes.append("not UTF-8. If names look wrong, give --encoding")

    @property
    def assumes_encoding(self) -> bool:
        return self.grid.encoding == USUAL and not self.options.encoding

    def columns(self, *fields: str) -> list[Column]:
        places = (
            place for name in fields if name in self.found for place in self.found[name].places
        )
        return [self.grid.columns[place] for place in places]

    @property
    def has_deals(self) -> bool:
        return "end" in self.found

    @property
    def keys(self) -> list[Column]:
        return self.columns(*KEYS[self.kind])

    @property
    def figures(self) -> list[str]:
        return [name for name in self.found if name in NUMERIC]

    @property
    def unread(self) -> list[Column]:
        read = {place for match in self.found.values() for place in match.places}
        return [column for place, column in enumerate(self.grid.columns) if place not in read]

    @property
    def unsettled(self) -> list[Column]:
        """The unread columns that no reading option names."""
        options, grid = self.options, self.grid
        names = *options.ignore, *options.where, *options.borrowing, *options.cancelled
        settled = [grid.columns[place] for name in names for place in places_of(grid.header, name)]
        return [column for column in self.unread if column not in settled]

    def skip(self, rows: Mask, why: str) -> None:
        self.account.skip(self.grid.rows[rows].tolist(), why)
        self.grid = self.grid.select(~rows)

    def skip_at(self, places: list[int], why: str) -> None:
        if places:
            self.skip(np.isin(np.arange(len(self.grid.rows)), places), why)

    def find(self, code: str, severity: Severity, message: str, count: int = 1) -> None:
        self.findings.append(Finding(code=code, severity=severity, message=message, count=count))
