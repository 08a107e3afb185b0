"""What was read from which file, and what was not."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal

from pydantic import BaseModel, Field

from riskgap.intake.words import counted, listed

SHOWN_ROWS, SHOWN_FILES, SHOWN_COLUMNS = 5, 4, 8


class ColumnRead(BaseModel):
    field: str
    columns: list[str]  # several are added up, or joined into a period
    by: Literal["name", "synonym", "mapping"]
    factor: float | None = None

    def __str__(self) -> str:
        columns = " + ".join(map(repr, self.columns))
        source = "" if self.columns == [self.field] else f" from {columns}"
        factor = "" if self.factor is None else f" times {self.factor:g}"
        return self.field + source + " (a synonym)" * (self.by == "synonym") + factor


class Skipped(BaseModel):
    why: str
    count: int
    rows: list[int]  # the first few

    def __str__(self) -> str:
        rows = ", ".join(map(str, self.rows))
        more = f" and {self.count - len(self.rows):,} more" * (self.count > len(self.rows))
        return f"row{'s' * (self.count > 1)} {rows}{more} ({self.why})"


class FileAccount(BaseModel):
    """It is filled in while the file is read."""

    table: str
    file: str
    format: str
    sheet: str | None = None
    encoding: str | None = None
    rows: int = 0
    read: list[ColumnRead] = []
    not_read: list[str] = []
    skipped: list[Skipped] = []
    notes: list[str] = []  # each guess, and how a matrix or long table was taken

    def skip(self, rows: Sequence[int], why: str) -> None:
        if len(rows):
            first = [int(row) for row in rows[:SHOWN_ROWS]]
            self.skipped.append(Skipped(why=why, count=len(rows), rows=first))

    def details(self) -> list[str]:
        read = ["read: " + ", ".join(map(str, self.read))] * bool(self.read)
        unread = ["not read: " + listed(self.not_read, SHOWN_COLUMNS)] * bool(self.not_read)
        skipped = ["skipped: " + "; ".join(map(str, self.skipped))] * bool(self.skipped)
        return [*read, *unread, *skipped, *self.notes]

    def __str__(self) -> str:
        about = [self.format, self.sheet and f"sheet {self.sheet!r}", self.encoding]
        return f"{self.file} ({', '.join(filter(None, about))}): {counted(self.rows, 'row')}"


class StatedUnit(BaseModel):
    currency: str | None
    magnitude: float | None
    where: str  # the files say so


class PeriodCount(BaseModel):
    period: date
    banks: int
    loans: int
    volume: float  # before the data-quality rules, of the amounts that are not bad
    unit: StatedUnit | None = Field(None, exclude_if=lambda unit: unit is None)


class Account(BaseModel):
    files: list[FileAccount]
    passed_over: list[str] = []  # files of a folder or archive, each with the reason
    periods: list[PeriodCount]  # deals count under their start
    deals: int = Field(0, exclude_if=lambda deals: not deals)

    def lines(self) -> Iterator[str]:
        """Of many files, only those that were read otherwise than the one before get a line."""
        for table in ("banks", "counterparties", "exposures", "losses"):
            files, alike = [file for file in self.files if file.table == table], 0
            for place, file in enumerate(files):
                same = place and file.details() == files[place - 1].details()
                if same and place >= SHOWN_FILES:
                    alike += 1
                    continue
                yield f"{table.capitalize()}: {file}"
                yield from (f"  {detail}" for detail in file.details() if not same)
            if alike:
                yield f"{table.capitalize()}: {counted(alike, 'more file')}, read the same way"
        if self.passed_over:
            yield f"Not read: {'; '.join(self.passed_over)}"
        if periods := self.periods:
            span = str(periods[0].period)
            if len(periods) > 1:
                noun = "days" if self.deals else "periods"
                span = f"{len(periods)} {noun}, {span} to {periods[-1].period}"
            banks = counted(sum(one.banks for one in periods), "balance sheet")
            loans = counted(sum(one.loans for one in periods), "deal" if self.deals else "loan")
            yield f"Read {span}: {banks}, {loans}, volume {sum(p.volume for p in periods):,.12g}"
