"""What the user says about files that do not speak for themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

Decimal = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Epoch = Literal["excel", "sas", "unix"]
MatrixSide = Literal["lender-rows", "borrower-rows"]


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # ours -> the user's names
    period: date | None = None  # for a file with no period column
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # column -> values to keep
    # Likewise: the rows whose `lender` is the borrower, and those that have amount 0.
    borrowing: Mapping[str, Sequence[str]] = field(default_factory=dict)
    cancelled: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    scale: Mapping[str, float] = field(default_factory=dict)
    long: Mapping[str, str] = field(default_factory=dict)  # column of items -> column of figures
    matrix: MatrixSide | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    epoch: Epoch | None = None
    time_zone: str | None = None
    encoding: str | None = None
    banks_sheet: str | None = None
    exposures_sheet: str | None = None
    counterparties: Path | None = None  # a table of the borrowers' sectors
    members: Path | None = None  # a table of the loans to the members of groups of clients
